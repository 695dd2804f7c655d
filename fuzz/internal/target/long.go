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
	"github.com/hamper-archive/hamper/spec/reference"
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

var manyZeros = sync.OnceValue(func() []byte { return make([]byte, 64<<20) })

// A chain is an input in parts, which need not be copied to one place.
type chain [][]byte

func (c chain) size() (n int64) {
	for _, part := range c {
		n += int64(len(part))
	}
	return n
}

func (c chain) ReadAt(p []byte, off int64) (n int, err error) {
	for _, part := range c {
		skip := min(off, int64(len(part)))
		n, off = n+copy(p[n:], part[skip:]), off-skip
	}
	if n < len(p) {
		return n, io.EOF
	}
	return n, nil
}

// What may happen to the long archive.
const (
	longZeroed = iota
	longShortened
	longLengthened
	longRestarted
	longOverwritten // by a small archive
	longTailCut
	longFates
)

// longPipe sends a long archive through a pipe, between small ones, binary or armored,
// and gaps. It meets one fate. A short run must heal, and so must a restarted copy; the
// pipe must not succeed with anything that a file would not give.
func longPipe(data []byte) bool {
	in, s := input(data), longSpecimen()
	flags, fate, at, n := in.byte(), in.below(longFates), int(int64(len(s.archive)+1)*int64(in.uint16())/0xffff), readScaled(&in, 26)
	at, n = min(at, len(s.archive)), min(n, len(manyZeros()))
	var (
		parts       chain
		want, known []uint64
	)
	small := func(number byte, asText bool) (archive []byte, sums []uint64) {
		p := pieceOf(readKind(&in, number))
		for _, m := range p.members {
			sums = append(sums, xxhash.Sum64(m.content))
		}
		known = append(known, sums...)
		return armoredIf(asText, p.archive), sums
	}
	addSmall := func(number byte, asText bool) {
		archive, sums := small(number, asText)
		parts, want = append(parts, archive), append(want, sums...)
	}
	if flags&1 != 0 {
		addSmall(0, flags&4 != 0)
	}
	parts, want = append(parts, manyZeros()[:int(flags>>6)*int(flags>>5&1)*17<<20]), append(want, s.sum)
	from := func(address int) []byte { return s.archive[min(address, len(s.archive)):] }
	heals := n <= longBurst
	switch fate {
	case longZeroed:
		parts = append(parts, s.archive[:at], manyZeros()[:n], from(at+n))
	case longShortened:
		parts = append(parts, s.archive[:at], from(at+n))
	case longLengthened:
		parts = append(parts, s.archive[:at], manyZeros()[:n], from(at))
	case longRestarted:
		parts, heals = append(parts, s.archive[:at], from(max(at-n, 0))), min(at, n) <= 36<<20 // It has 42 MiB of data.
	case longOverwritten:
		archive, _ := small(2, flags&16 != 0)
		parts, heals = append(parts, s.archive[:at], archive, from(at+len(archive))), len(archive) <= longBurst && at >= 4096 && at+len(archive)+4096 <= len(s.archive)
	case longTailCut:
		parts = append(parts, s.archive[:max(len(s.archive)-n, 4096)])
	}
	if flags&2 != 0 {
		addSmall(1, flags&8 != 0)
	}
	got, err := tarSums(unpack.NewPipeSource(io.NewSectionReader(parts, 0, parts.size())))
	if err == nil && slices.Equal(got, want) && heals {
		return true
	}
	for _, sum := range got {
		require(sum == s.sum || slices.Contains(known, sum), "a wrong file")
	}
	fromFile, fileErr := tarSums(unpack.NewSource(parts, parts.size()))
	require(err != nil || fileErr == nil && slices.Equal(got, fromFile), "the pipe gives %d files; the file %d: %v", len(got), len(fromFile), fileErr)
	// A small archive may fill just the room of what was cut off.
	require(!heals || isAmbiguous(err) && isAmbiguous(fileErr) && flags&3 != 0, "%d of %d files after fate %d at %d, of %d bytes: %v", len(got), len(want), fate, at, n, err)
	require(err != nil || slices.Contains(got, s.sum) || n > len(s.archive)/2, "success without the long file")
	if err == nil && !slices.Equal(got, want) {
		ruled, err := ruledSums(parts)
		require(err == nil && slices.Equal(got, ruled), "success with %d files, and the rule gives %d: %v", len(got), len(ruled), err)
	}
	return err == nil
}

// ruledSums returns a checksum of each file that the reference decoder reads.
func ruledSums(parts chain) (sums []uint64, err error) {
	defer spareAllocation()()
	archives, err := reference.Decode(2*parts.size(), slices.Concat(parts...))
	for _, a := range archives {
		for _, e := range a.Entries {
			sums = append(sums, xxhash.Sum64(e.Data))
		}
	}
	return sums, err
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
	return [][]byte{
		{3, longZeroed, 0, 99, 0, 17, 2, 0, 0, 0, 0, 3, 4}, {0xaa, longShortened, 0, 0, 9, 12}, {2, longLengthened, 0, 20, 99, 25},
		{0, longRestarted, 0xff, 0xff, 0, 12}, {0, longRestarted, 0, 170, 0, 25}, {7, longOverwritten, 0, 200, 0, 0}, {2, longTailCut, 0, 0, 99, 16},
	}
}
