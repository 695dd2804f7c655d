package target

import (
	"archive/tar"
	"bytes"
	"errors"
	"io"
	"slices"
	"sync"

	"github.com/cespare/xxhash/v2"

	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/sector"
	"github.com/hamper-archive/hamper/unpack"
)

// A longArchive is longer than what a reader of a pipe looks ahead or keeps in
// memory, and its one file is longer than what the tar writer does.
type longArchive struct {
	archive []byte
	sum     uint64 // of the file
}

// longBurst is well within what the long archive heals.
const longBurst = 256 << 10

var longSpecimen = sync.OnceValue(func() longArchive {
	id, content := format.ID{6}, bytes.Repeat(noise(6, 1<<20-1), 42)
	stream := packedIn(id, codecs.Options{Codec: "store"}, 1<<20, []member{fileOf("long", content)})
	return longArchive{protect(stream, id, sector.Protection{SectorSize: 4096, Rows: 512, ParityPermille: 100, Span: 4 << 20}), xxhash.Sum64(content)}
})

type zeros struct{}

func (zeros) Read(p []byte) (int, error) {
	clear(p)
	return len(p), nil
}

// longPipe sends a long archive through a pipe, between small ones and gaps,
// with one run zeroed, removed or inserted. A short run must heal.
func longPipe(data []byte) bool {
	in, s := input(data), longSpecimen()
	flags, at, n := in.byte(), len(s.archive)>>16*in.uint16(), readScaled(&in, 26)
	gap := func(n int) io.Reader { return io.LimitReader(zeros{}, int64(n)) }
	var (
		parts []io.Reader
		want  []uint64
	)
	addSmall := func(number byte) {
		p := pieceOf(readKind(&in, number))
		parts = append(parts, bytes.NewReader(p.archive))
		for _, m := range p.members {
			want = append(want, xxhash.Sum64(m.content))
		}
	}
	if flags&1 != 0 {
		addSmall(0)
	}
	parts, want = append(parts, gap(int(flags>>6)*17<<20), bytes.NewReader(s.archive[:at])), append(want, s.sum)
	if flags&4 == 0 {
		parts = append(parts, gap(n))
	}
	if flags&12 != 8 {
		at = min(at+n, len(s.archive))
	}
	parts = append(parts, bytes.NewReader(s.archive[at:]))
	if flags&2 != 0 {
		addSmall(1)
	}
	got, err := tarSums(unpack.NewPipeSource(io.MultiReader(parts...)))
	for _, sum := range got {
		require(slices.Contains(want, sum) || n > longBurst, "a wrong file")
	}
	require(err != nil || slices.Contains(got, s.sum) || n > len(s.archive)/2, "success without the long file")
	require(n > longBurst || err == nil && slices.Equal(got, want), "%d of %d files after damage to %d bytes: %v", len(got), len(want), n, err)
	return err == nil
}

// tarSums converts src to tar, and returns a checksum of each file.
func tarSums(src *unpack.Source) (sums []uint64, err error) {
	r, w := io.Pipe()
	go func() {
		_, err := with(src, func(src *unpack.Source) (unpack.Stats, error) { return unpack.ToTar(ctx, src, w, unpack.TarOptions{}) })
		w.CloseWithError(err)
	}()
	for files := tar.NewReader(r); ; {
		if _, err := files.Next(); errors.Is(err, io.EOF) {
			_, err = io.Copy(io.Discard, r)
			return sums, err
		} else if err != nil {
			return sums, errors.Join(err, r.Close())
		}
		sum := xxhash.New()
		if _, err := io.Copy(sum, files); err == nil {
			sums = append(sums, sum.Sum64())
		}
	}
}

func longPipeSeeds() [][]byte {
	return [][]byte{{3, 0, 99, 0, 17, 2, 0, 0, 0, 0, 3, 4}, {0x86, 0, 0, 9, 12}, {2, 0, 20, 99, 25}}
}
