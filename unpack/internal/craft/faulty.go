package craft

import (
	"bytes"
	"sync"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/sector"
)

// A Faulty stands in for the stream of a healed archive. It has the holes that it
// is told to have, and counts what is read. It is safe for concurrent use.
type Faulty struct {
	Data []byte

	mu    sync.Mutex
	holes []sector.HoleError
	read  int64
	floor int64
}

// Lose adds a hole. Its cause may be nil.
func (f *Faulty) Lose(start, end int64, cause error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.holes = append(f.holes, sector.HoleError{Start: start, End: end, Err: cause})
}

// LoseBlock adds a hole over the whole of a block.
func (f *Faulty) LoseBlock(h format.Header) { f.Lose(h.Offset, h.Offset+h.Size(), nil) }

// Mend takes all holes away.
func (f *Faulty) Mend() {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.holes = nil
}

// BytesRead returns how much has been read so far.
func (f *Faulty) BytesRead() int64 {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.read
}

// Release makes a read below off panic, as a misuse of a pipe.
func (f *Faulty) Release(off int64) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.floor = max(f.floor, off)
}

// Released returns the highest offset that Release was given.
func (f *Faulty) Released() int64 {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.floor
}

// ReadAt stops with a [*sector.HoleError] at the first hole.
func (f *Faulty) ReadAt(p []byte, off int64) (n int, err error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if off < f.floor {
		panic("craft: a read of bytes that were released")
	}
	n, err = bytes.NewReader(f.Data).ReadAt(p, off)
	for _, hole := range f.holes {
		if hole.Start < off+int64(n) && hole.End > off {
			n, err = int(max(hole.Start-off, 0)), &hole
		}
	}
	clear(p[n:])
	f.read += int64(n)
	return n, err
}

// Miscode returns a value for [Options.Block] that makes the nth block of a kind,
// from 0, decode wrongly while its checksums hold. It must be a compressed one.
func Miscode(kind format.Kind, nth int) func(*format.Block) {
	return func(b *format.Block) {
		if b.Header.Kind != kind {
			return
		}
		if nth--; nth == -1 {
			b.Header.Params.Level = 200
		}
	}
}
