// Package spool holds bytes that are written now and read later: the newest in
// memory, the rest in a temporary file. It is the one way in which hamper uses
// the temporary directory.
package spool

import (
	"crypto/cipher"
	"errors"
	"io"
	"sync"
)

const (
	chunkSize     = 256 << 10
	defaultMemory = 8 << 20
)

var errAbsent = errors.New("spool: bytes were discarded or never written")

// idle holds the memory of closed buffers: an input may have many small archives.
var idle = sync.Pool{New: func() any { return new([chunkSize]byte) }}

// A Buffer is a run of bytes that may have gaps. The zero value is empty and
// ready. It is safe for concurrent use.
//
// When the temporary file cannot be written, the oldest bytes are dropped: the
// write reports that, but is carried out, and reading dropped bytes fails.
type Buffer struct {
	// Memory is how many bytes stay in memory, if more than 8 MiB.
	Memory int
	// Secret encrypts the temporary file under a key that only memory holds. No
	// offset should then be written twice. It must be set before the first write.
	Secret bool
	// Modest gives the temporary file up, with all its bytes, when it has taken three
	// quarters of the room that was free or cannot be written. Others may need that room.
	Modest bool

	mu       sync.RWMutex
	chunks   map[int64]*chunk
	resident []*chunk // the chunks in memory, oldest first
	spare    [][]byte // memory for chunks to come
	file     slotFile
	cipher   cipher.Block // of the file, if Secret
	givenUp  error        // why there is no file any more, if Modest
	floor    int64        // the chunks below this number are discarded
	size     int64
}

// A chunk is in memory, or else dropped for the reason err, or else in a slot
// of the file.
type chunk struct {
	number int64
	mem    []byte
	err    error
	slot   int64
}

// Size returns the offset after the last byte written.
func (b *Buffer) Size() int64 {
	b.mu.RLock()
	defer b.mu.RUnlock()
	return b.size
}

// Write appends p. Appends must not be concurrent with other writes.
func (b *Buffer) Write(p []byte) (int, error) { return b.WriteAt(p, b.Size()) }

// WriteAt implements [io.WriterAt].
func (b *Buffer) WriteAt(p []byte, off int64) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	var failure error
	for rest := p; len(rest) > 0; {
		at := int(off % chunkSize)
		part := rest[:min(len(rest), chunkSize-at)]
		c, err := b.chunk(off / chunkSize)
		if c.mem != nil {
			copy(c.mem[at:], part)
		} else if c.err == nil {
			c.err = b.store(c, at, part)
		}
		if failure == nil {
			failure = errors.Join(err, c.err)
		}
		rest, off = rest[len(part):], off+int64(len(part))
	}
	b.size = max(b.size, off)
	return len(p), failure
}

// chunk finds or makes a chunk. The error tells that another was dropped.
func (b *Buffer) chunk(number int64) (*chunk, error) {
	if c := b.chunks[number]; c != nil {
		return c, nil
	}
	if b.chunks == nil {
		b.chunks = map[int64]*chunk{}
	}
	c := &chunk{number: number}
	var err error
	switch {
	case len(b.spare) > 0:
		c.mem, b.spare = b.spare[len(b.spare)-1], b.spare[:len(b.spare)-1]
	case len(b.resident)*chunkSize < max(b.Memory, defaultMemory):
		c.mem = idle.Get().(*[chunkSize]byte)[:]
	default:
		old := b.resident[0]
		old.slot = b.file.take()
		err = b.evict(old)
		c.mem, old.mem, old.err, b.resident = old.mem, nil, err, b.resident[1:]
	}
	b.chunks[number], b.resident = c, append(b.resident, c)
	return c, err
}

// evict writes a chunk from memory to its slot.
func (b *Buffer) evict(c *chunk) error {
	if b.givenUp != nil {
		return b.givenUp
	}
	err := b.store(c, 0, c.mem)
	if err == nil && b.Modest && !b.file.leavesRoom() {
		err = explain(errors.New("too little room"))
	}
	if err != nil && b.Modest {
		b.givenUp = err
		_ = b.file.close() // Its bytes are dropped in any case.
		for _, other := range b.chunks {
			if other.mem == nil {
				other.err = err
			}
		}
	}
	return err
}

// Fill gives an empty Buffer the bytes of r, and reports whether they were all. It stops
// early where a modest Buffer would give its file up, and so drops none.
func (b *Buffer) Fill(r io.Reader) (all bool, err error) {
	piece := make([]byte, chunkSize)
	for {
		// This never fails for want of room: there is spare memory for one chunk.
		if n, err := io.CopyBuffer(b, io.LimitReader(r, chunkSize), piece); n < chunkSize || err != nil {
			return err == nil, err
		}
		if len(b.resident)*chunkSize < max(b.Memory, defaultMemory) {
			continue
		}
		old := b.resident[0]
		if old.slot = b.file.take(); b.store(old, 0, old.mem) != nil || !b.file.leavesRoom() {
			return false, nil
		}
		b.spare, old.mem, b.resident = append(b.spare, old.mem), nil, b.resident[1:]
	}
}

// ReadAt implements [io.ReaderAt] for bytes that were written.
func (b *Buffer) ReadAt(p []byte, off int64) (int, error) {
	b.mu.RLock()
	defer b.mu.RUnlock()
	n := 0
	for n < len(p) {
		if off >= b.size {
			return n, io.EOF
		}
		c, at := b.chunks[off/chunkSize], int(off%chunkSize)
		if c == nil || off < 0 {
			return n, errAbsent
		}
		part := p[n:][:min(int64(len(p)-n), int64(chunkSize-at), b.size-off)]
		err := c.err
		if c.mem != nil {
			copy(part, c.mem[at:])
		} else if err == nil {
			err = b.load(c, at, part)
		}
		if err != nil {
			return n, err
		}
		n, off = n+len(part), off+int64(len(part))
	}
	return n, nil
}

// Discard lets the space of the bytes below off be used again.
func (b *Buffer) Discard(off int64) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for ; b.floor < min(off, b.size)/chunkSize; b.floor++ {
		if c := b.chunks[b.floor]; c != nil && c.mem == nil {
			b.file.give(c.slot)
		}
		delete(b.chunks, b.floor)
	}
	kept := b.resident[:0]
	for _, c := range b.resident {
		if c.number < b.floor {
			b.spare = append(b.spare, c.mem)
		} else {
			kept = append(kept, c)
		}
	}
	b.resident = kept
}

// Close frees the bytes and leaves the Buffer empty.
func (b *Buffer) Close() error {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, c := range b.resident {
		idle.Put((*[chunkSize]byte)(c.mem))
	}
	b.chunks, b.resident, b.spare, b.floor, b.size = nil, nil, nil, 0, 0
	b.cipher, b.givenUp = nil, nil
	return b.file.close()
}
