package pack

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"slices"
	"testing"
	"testing/iotest"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/spec/reference"
)

type stored struct {
	format.Entry
	bytes []byte
}

// deduplicate packs entries, and checks the archive with the reference decoder.
func deduplicate(t *testing.T, o Options, entries ...stored) []byte {
	t.Helper()
	var archive bytes.Buffer
	var unread int64
	o.Dedup, o.Unprotected, o.ID, o.Progress = true, true, &format.ID{1}, func(n int64) { unread -= n }
	w, err := NewWriter(t.Context(), &archive, o)
	for _, e := range entries {
		unread += int64(len(e.bytes))
		err = errors.Join(err, w.Add(e.Entry, iotest.DataErrReader(bytes.NewReader(e.bytes))))
	}
	if err = errors.Join(err, w.Close()); err != nil || unread != 0 {
		t.Fatalf("%d bytes are not told as read: %v", unread, err)
	}
	got, err := reference.Decode(1<<30, archive.Bytes())
	if err != nil || !slices.EqualFunc(got[0].Entries, entries, func(a reference.Entry, b stored) bool {
		return bytes.Equal(a.Data, b.bytes) && slices.EqualFunc(a.Extents, b.Extents, func(x reference.Extent, y format.Extent) bool { return format.Extent(x) == y })
	}) {
		t.Fatalf("the archive has other entries: %v", err)
	}
	return archive.Bytes()
}

func randomFile(seed byte, size int) stored {
	b := make([]byte, size)
	_, _ = io.ReadFull(rand.NewChaCha8([32]byte{seed}), b)
	return stored{format.Entry{Name: "f", Size: int64(size)}, b}
}

func TestACopyCostsNothingWhereverBlocksEnd(t *testing.T) {
	const size = 6 << 20
	f := randomFile(1, size)
	longer := stored{format.Entry{Type: format.TypeStream, Size: format.UnknownSize}, slices.Insert(slices.Clone(f.bytes), size/2, 1, 2, 3)}
	sparse := f
	sparse.Size, sparse.Sparse, sparse.Extents = 3*size, true, []format.Extent{{Offset: 7, Length: 1 << 20}, {Offset: size, Length: size - 1<<20}}
	var small []stored
	for i := range 60 {
		small = append(small, randomFile(byte(2+i), 50_000))
	}
	for name, c := range map[string]struct {
		entries []stored
		most    int
	}{
		"copy":        {[]stored{f, small[0], f}, size + 55_000},
		"sparse copy": {[]stored{f, small[0], sparse}, size + 55_000},
		"insertion":   {[]stored{f, longer}, size + 200_000},
		"small files": {slices.Concat(small, small[7:], small), 60*50_000 + 5000},
	} {
		archive := deduplicate(t, Options{BlockSize: 1 << 20, Threads: 1}, c.entries...)
		if len(archive) > c.most {
			t.Errorf("%s: %d bytes, more than %d", name, len(archive), c.most)
		}
		if !bytes.Equal(archive, deduplicate(t, Options{BlockSize: 1 << 20, Threads: 4}, c.entries...)) {
			t.Errorf("%s: the threads change the bytes", name)
		}
	}
}

func TestDeduplicationWithAnyBlockSize(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 30 {
		blockSize := minBlockSize << rng.IntN(9)
		var entries []stored
		for range 12 {
			e := randomFile(byte(rng.IntN(3)), []int{0, 1, 200, blockSize / 3, blockSize, 2*blockSize + 1}[rng.IntN(6)])
			if n := e.Size; n > 1 && rng.IntN(3) == 0 {
				e.Size, e.Sparse, e.Extents = 2*n, true, []format.Extent{{Length: n / 2}, {Offset: n, Length: n - n/2}}
			} else if rng.IntN(3) == 0 {
				e.Size = format.UnknownSize
			}
			entries = append(entries, e)
		}
		deduplicate(t, Options{BlockSize: blockSize}, entries...)
	}
}
