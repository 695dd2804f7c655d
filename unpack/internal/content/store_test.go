package content

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"sync"
	"syscall"
	"testing"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/unpack/internal/blocks"
	"github.com/hamper-archive/hamper/unpack/internal/craft"
)

const blockSize = 4096

// A fixture is an archive of ten blocks of content, stored and compressed by turns.
type fixture struct {
	*craft.Faulty
	content []byte
	headers []format.Header
	reader  *Reader
}

func newFixture(o craft.Options) *fixture {
	f := &fixture{content: craft.Noise(1, 10*blockSize)}
	for i := blockSize; i < len(f.content); i += 2 * blockSize {
		clear(f.content[i:][:blockSize/2])
	}
	f.Faulty = &craft.Faulty{Data: craft.Archive(o, craft.File("f", f.content))}
	f.headers = craft.Headers(f.Data, format.KindData)
	f.reader = NewReader(&blocks.Stream{ReaderAt: f.Faulty, ID: f.headers[0].Archive, HasID: true}, func() {})
	for _, h := range f.headers {
		f.reader.Locate(blocks.Row{Location: h.Location()})
	}
	return f
}

// expect reads from start up to end. The bytes must be right up to stop, and a
// hole must begin there, unless that is the end.
func (f *fixture) expect(t *testing.T, start, end, stop int64) *HoleError {
	t.Helper()
	p := make([]byte, end-start)
	n, err := f.reader.ReadAt(p, start)
	hole, _ := errors.AsType[*HoleError](err)
	if !bytes.Equal(p[:n], f.content[start:stop]) || stop == end && err != nil || stop < end && (hole == nil || hole.Start != stop) {
		t.Errorf("reading %d to %d: %d bytes and %v, want to get to %d", start, end, n, err, stop)
		return new(HoleError)
	}
	return hole
}

func TestParallelReadersShareEachBlock(t *testing.T) {
	f := newFixture(craft.Options{})
	var readers sync.WaitGroup
	for seed := range uint64(8) {
		readers.Go(func() {
			random := rand.New(rand.NewPCG(seed, 0))
			for range 200 {
				start := random.Int64N(int64(len(f.content)))
				end := min(start+random.Int64N(3*blockSize), int64(len(f.content)))
				_ = f.expect(t, start, end, end)
			}
		})
	}
	readers.Wait()
	if read := f.BytesRead(); read > int64(len(f.Data)) {
		t.Errorf("read %d bytes of %d", read, len(f.Data))
	}
}

func TestHolesAreTyped(t *testing.T) {
	f := newFixture(craft.Options{Block: craft.Miscode(format.KindData, 5)})
	f.LoseBlock(f.headers[1])
	f.Data[f.headers[3].Offset+100] ^= 1
	for _, c := range []struct {
		block   int64
		invalid bool
	}{{1, false}, {3, false}, {5, true}, {10, false}} {
		at := c.block * blockSize
		hole := f.expect(t, at-10, at+blockSize+10, at)
		if c.block < 10 && hole.End != at+blockSize || hole.Invalid != c.invalid || errors.Is(hole, format.ErrCorrupt) != c.invalid {
			t.Errorf("block %d: %+v", c.block, hole)
		}
		before := f.BytesRead()
		if _ = f.expect(t, at, at+1, at); f.BytesRead() != before {
			t.Errorf("block %d is lost for good, and was read again", c.block)
		}
	}
}

func TestAReadErrorIsNotRemembered(t *testing.T) {
	for _, offset := range []int64{0, 200} { // in the header, and in the body
		f := newFixture(craft.Options{})
		f.reader.retry = true
		f.Lose(f.headers[2].Offset+offset, f.headers[2].Offset+offset+1, syscall.EIO)
		if hole := f.expect(t, 0, 3*blockSize, 2*blockSize); !errors.Is(hole, syscall.EIO) {
			t.Errorf("the cause is %v", hole.Err)
		}
		f.Mend()
		_ = f.expect(t, 0, 3*blockSize, 3*blockSize)
	}
}

func TestAReaderDoesNotAskAgainForEachHole(t *testing.T) {
	f := newFixture(craft.Options{})
	f.Lose(f.headers[2].Offset+200, f.headers[2].Offset+300, syscall.EIO)
	_ = f.expect(t, 0, 3*blockSize, 2*blockSize)
	before := f.BytesRead()
	if _ = f.expect(t, 2*blockSize+1, 3*blockSize, 2*blockSize+1); f.BytesRead() != before {
		t.Error("the block was read again")
	}
}

func TestABlockThatIsNotTheListedOneIsRefused(t *testing.T) {
	f := newFixture(craft.Options{})
	f.reader.rows[0].Checksum++
	if n, err := f.reader.ReadAt(make([]byte, 1), 0); n != 0 || !errors.Is(err, format.ErrCorrupt) {
		t.Errorf("%d bytes, %v", n, err)
	}
}

func TestTheCacheIsBounded(t *testing.T) {
	for _, length := range []int{1, 1 << 20, format.MaxBlockSize} {
		var c Cache
		for i := range int64(2 * cacheBlocks) {
			c.get(nil, blocks.Row{Location: format.Location{Position: i, Length: length}})
		}
		if want := min(cacheBlocks, cacheBytes/length); len(c.slots) != want || c.size != want*length {
			t.Errorf("%d blocks of %d bytes count as %d", len(c.slots), length, c.size)
		}
	}
}

func TestAReaderFetchesWhatIsExpectedAndFindsTheRest(t *testing.T) {
	f := newFixture(craft.Options{})
	r := f.reader
	stretches := [][2]int64{{10, 20}, {100, blockSize}, {blockSize + 500, 1}, {7*blockSize - 1, 2}}
	for _, s := range stretches {
		r.Expect(s[0], s[1])
	}
	r.Prefetch(t.Context(), 2)
	defer r.Close()
	read := func(position, n int64) {
		for n > 0 {
			span, err := r.Span(position, n)
			if err != nil || !bytes.Equal(span.Data, f.content[position:][:span.Length]) {
				t.Fatalf("at %d: %v", position, err)
			}
			position, n = position+span.Length, n-span.Length
		}
	}
	for _, s := range stretches {
		read(s[0], s[1])
	}
	if want := f.headers[0].Size() + f.headers[1].Size() + f.headers[6].Size() + f.headers[7].Size(); f.BytesRead() != want {
		t.Errorf("read %d bytes, want %d", f.BytesRead(), want)
	}
	read(0, 10*blockSize)
}
