// Package direct reaches a file or a device past the system's cache. The cache reads
// megabytes around what is asked for, and fails them all for one bad sector; and it
// answers a second read with the bytes of the first.
package direct

import (
	"errors"
	"io"
	"os"
	"sync"
	"sync/atomic"
	"syscall"
	"unsafe"
)

const (
	leastUnit = 512
	mostUnit  = 64 << 10
	// pieceSize is the most that is read at once.
	pieceSize = 1 << 20
)

// A File reads through the cache until its first error, or until Uncache is called.
type File struct {
	cached   *os.File
	uncached atomic.Bool
	bypassed atomic.Int64 // how many more reads go past the cache in any case
	unit     atomic.Int64 // to which reads are aligned; 0 if the file system has no such reads
	open     func() *os.File
	opened   atomic.Pointer[os.File]
}

// New returns a File that reads f, and does not close it.
func New(f *os.File) *File {
	d := &File{cached: f}
	d.open = sync.OnceValue(func() *os.File {
		if file, err := reopen(f, os.O_RDONLY); err == nil {
			d.unit.Store(leastUnit)
			d.opened.Store(file)
		}
		return d.opened.Load()
	})
	return d
}

// Uncache makes all further reads come from the medium, as far as the system allows.
func (d *File) Uncache() { d.uncached.Store(true) }

// Bypass is like Uncache for the next read, and for enough others that those of other
// goroutines do not matter. A medium without errors is read far faster through the cache.
func (d *File) Bypass() { d.bypassed.Store(64) }

// ReadAt implements [io.ReaderAt].
func (d *File) ReadAt(p []byte, off int64) (n int, err error) {
	if !d.uncached.Load() && (d.bypassed.Load() <= 0 || d.bypassed.Add(-1) < 0) {
		if n, err = d.cached.ReadAt(p, off); err == nil || errors.Is(err, io.EOF) || errors.Is(err, os.ErrClosed) {
			return n, err
		}
		// Only a single sector is worth asking for again at once: the caller narrows a long read down.
		if d.Uncache(); len(p) > os.Getpagesize() {
			return n, err
		}
	}
	for file := d.open(); n < len(p); {
		unit := d.unit.Load()
		if unit == 0 {
			evict(d.cached, off+int64(n), int64(len(p)-n))
			more, err := d.cached.ReadAt(p[n:], off+int64(n))
			return n + more, err
		}
		more, err := readAligned(file, p[n:min(len(p), n+pieceSize)], off+int64(n), unit)
		if n += more; errors.Is(err, syscall.EINVAL) { // The medium's sectors are larger.
			d.unit.CompareAndSwap(unit, 2*unit%(2*mostUnit))
		} else if err != nil {
			return n, err
		}
	}
	return n, nil
}

var buffers = sync.Pool{New: func() any { return new([pieceSize + 3*mostUnit]byte) }}

// readAligned reads the whole units that hold p, into memory that is aligned too.
func readAligned(f *os.File, p []byte, off, unit int64) (int, error) {
	memory := buffers.Get().(*[pieceSize + 3*mostUnit]byte)
	defer buffers.Put(memory)
	skip := off % unit
	size := (skip + int64(len(p)) + unit - 1) / unit * unit
	buf := aligned(memory[:])[:size]
	got, err := readOnce(f, buf, off-skip)
	n := copy(p, buf[min(skip, int64(got)):got])
	if n == 0 && err == nil {
		err = io.EOF
	}
	return n, err
}

// WriteAt writes whole sectors of the medium to f past the cache, which takes a part
// of a page only if it can read the rest.
func WriteAt(f *os.File, p []byte, off int64) error {
	if len(p) > pieceSize {
		return errors.ErrUnsupported
	}
	file, err := reopen(f, os.O_WRONLY)
	if err != nil {
		return err
	}
	memory := buffers.Get().(*[pieceSize + 3*mostUnit]byte)
	defer buffers.Put(memory)
	_, err = file.WriteAt(append(aligned(memory[:])[:0], p...), off)
	return errors.Join(err, file.Close())
}

func aligned(memory []byte) []byte { return memory[-uintptr(unsafe.Pointer(&memory[0]))%mostUnit:] }

// Close closes what the File has opened.
func (d *File) Close() error {
	if f := d.opened.Load(); f != nil {
		return f.Close()
	}
	return nil
}
