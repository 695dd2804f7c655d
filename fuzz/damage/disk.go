package damage

import (
	"io"
	"slices"
	"sync"
	"syscall"
)

// A Range is the bytes from Start up to, but without, End.
type Range struct{ Start, End int64 }

// A Disk is an [io.ReaderAt] with unreadable ranges, which counts what is asked
// of it. It is safe for concurrent use.
type Disk struct {
	r   io.ReaderAt
	bad []Range

	mu       sync.Mutex
	requests int
	failures []int // for each of bad
}

// NewDisk returns a Disk that reads from r, except in the bad ranges.
func NewDisk(r io.ReaderAt, bad ...Range) *Disk {
	return &Disk{r: r, bad: slices.Clone(bad), failures: make([]int, len(bad))}
}

// ReadAt behaves like a file on a failing device: it delivers the bytes before
// the first bad one, with [syscall.EIO].
func (d *Disk) ReadAt(p []byte, off int64) (int, error) {
	end, hit := off+int64(len(p)), -1
	for i, r := range d.bad {
		if start := max(r.Start, off); start < min(r.End, end) {
			end, hit = start, i
		}
	}
	d.mu.Lock()
	d.requests++
	if hit >= 0 {
		d.failures[hit]++
	}
	d.mu.Unlock()
	n, err := d.r.ReadAt(p[:end-off], off)
	if hit >= 0 && int64(n) == end-off {
		err = syscall.EIO
	}
	return n, err
}

// Requests returns the number of reads so far.
func (d *Disk) Requests() int {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.requests
}

// Failures returns how many reads each bad range has stopped, in the order
// given to [NewDisk].
func (d *Disk) Failures() []int {
	d.mu.Lock()
	defer d.mu.Unlock()
	return slices.Clone(d.failures)
}
