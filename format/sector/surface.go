package sector

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"slices"
	"sort"
	"sync"
	"sync/atomic"

	"github.com/hamper-archive/hamper/format/spool"
)

// A surface is the input as one run of addresses.
type surface interface {
	// read fills p, and stops short only at the end of the input. Unreadable
	// bytes come as zeros, and bad is the first run of them.
	read(p []byte, address int64) (n int, bad extent, err error)
	// refine makes sure that a read error costs no more than one sector of a
	// size. It reports whether bytes that were unreadable deserve another try.
	refine(size int64) bool
}

// A Volume is one file of an archive.
type Volume struct {
	io.ReaderAt
	Size int64
	// Number counts the volumes from 1. Zero means that the file is not one of a set.
	Number int
}

// pageSize is the unit in which operating systems report unreadable bytes.
const pageSize = 4096

// A disk is volumes laid end to end. It steps over what cannot be read, and
// does not ask for it again: each attempt can cost a failing drive seconds.
type disk struct {
	volumes []Volume
	starts  []int64      // the address of each volume, and of the end
	grain   atomic.Int64 // the unit of stepping

	mu       sync.RWMutex
	bad      []extent // ascending
	failures int64
	failure  error // the first
}

func newDisk(volumes []Volume) *disk {
	d := &disk{volumes: volumes, starts: make([]int64, len(volumes)+1)}
	for i, v := range volumes {
		d.starts[i+1] = d.starts[i] + v.Size
	}
	d.grain.Store(pageSize)
	return d
}

func (d *disk) refine(size int64) bool {
	if size >= d.grain.Load() {
		return false
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	d.grain.Store(size)
	again := len(d.bad) > 0
	d.bad, d.failures = nil, 0
	return again
}

func (d *disk) read(p []byte, address int64) (n int, bad extent, err error) {
	careful := false // an error was met: go on grain by grain
	for n < len(p) {
		at := address + int64(n)
		i := sort.Search(len(d.volumes), func(i int) bool { return d.starts[i+1] > at })
		if i == len(d.volumes) {
			break
		}
		end := min(address+int64(len(p)), d.starts[i+1])
		next := d.nextBad(at)
		if next.start <= at {
			if bad.end == 0 {
				bad.start, bad.end = at, at
			}
			if bad.end == at {
				bad.end = next.end
			}
			part := p[n:][:min(end, next.end)-at]
			clear(part)
			n += len(part)
			continue
		}
		grain := d.grain.Load()
		grainStart := at - (at-d.starts[i])%grain
		grainEnd := min(grainStart+grain, d.starts[i+1])
		if end = min(end, next.start); careful {
			end = min(end, grainEnd)
		}
		part := p[n:][:end-at]
		got, err := d.volumes[i].ReadAt(part, at-d.starts[i])
		switch {
		case got == len(part):
			n += got
		case errors.Is(err, fs.ErrClosed), errors.Is(err, context.Canceled), errors.Is(err, context.DeadlineExceeded):
			return n, bad, err
		case end <= grainEnd:
			d.markBad(extent{grainStart, grainEnd}, err)
		default:
			n, careful = n+max(got, 0), true
		}
	}
	return n, bad, nil
}

// nextBad returns the first unreadable run that ends after an address.
func (d *disk) nextBad(address int64) extent {
	d.mu.RLock()
	defer d.mu.RUnlock()
	if i := d.searchBad(address); i < len(d.bad) {
		return d.bad[i]
	}
	end := d.starts[len(d.volumes)]
	return extent{end, end}
}

func (d *disk) searchBad(address int64) int {
	return sort.Search(len(d.bad), func(i int) bool { return d.bad[i].end > address })
}

func (d *disk) markBad(e extent, cause error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.failures++; d.failure == nil {
		d.failure = cause
	}
	i := d.searchBad(e.start - 1)
	j := i
	for ; j < len(d.bad) && d.bad[j].start <= e.end; j++ {
		e = extent{min(e.start, d.bad[j].start), max(e.end, d.bad[j].end)}
	}
	d.bad = slices.Replace(d.bad, i, j, e)
}

// errors returns how many reads failed, and the first cause.
func (d *disk) errors() (int64, error) {
	d.mu.RLock()
	defer d.mu.RUnlock()
	return d.failures, d.failure
}

// A tape is a pipe whose bytes can be read again until they are discarded.
type tape struct {
	ctx  context.Context
	in   io.Reader
	held spool.Buffer

	mu  sync.Mutex
	buf []byte
	err error // io.EOF at the end
}

func (t *tape) read(p []byte, address int64) (int, extent, error) {
	if err := t.fill(address + int64(len(p))); err != nil {
		return 0, extent{}, err
	}
	p = p[:max(min(int64(len(p)), t.held.Size()-address), 0)]
	n, err := t.held.ReadAt(p, address)
	return n, extent{}, err
}

func (t *tape) refine(int64) bool { return false }

func (t *tape) fill(end int64) error {
	if t.held.Size() >= end {
		return nil
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.buf == nil {
		t.buf = make([]byte, batchBytes)
	}
	for t.err == nil && t.held.Size() < end {
		if err := context.Cause(t.ctx); err != nil {
			return err
		}
		var n int
		n, t.err = io.ReadAtLeast(t.in, t.buf, 1)
		// Without room for a temporary file the oldest bytes are dropped. An
		// undamaged archive never needs them, and reading them gives the error.
		_, _ = t.held.Write(t.buf[:n])
	}
	if t.held.Size() >= end || errors.Is(t.err, io.EOF) {
		return nil
	}
	return t.err
}
