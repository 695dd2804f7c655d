package surface

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"math"
	"slices"
	"sort"
	"sync"
	"sync/atomic"

	"github.com/hamper-archive/hamper/format/sector/internal/extent"
)

// PageSize is the unit in which operating systems report unreadable bytes.
const PageSize = 4096

// A File is a file or a device. If its ReaderAt has a method Uncache(), that is
// called before anything is read again.
type File struct {
	io.ReaderAt
	Size int64
}

// Files is a Surface of files laid end to end.
type Files struct {
	ctx   context.Context
	files []File
	// Starts has the address of each file, and of the end.
	Starts []int64
	grain  atomic.Int64 // the unit in which errors are stepped over
	// regained says that Reread has had unreadable bytes since the last Probe.
	regained atomic.Bool

	mu       sync.RWMutex
	bad      extent.Set
	failures []int64 // the addresses of the pieces that have been unreadable
	cause    error   // of the first
	probes   int     // made so far
}

// NewFiles returns the Surface of some files. The end of ctx ends reading.
func NewFiles(ctx context.Context, files ...File) *Files {
	f := &Files{ctx: ctx, Starts: []int64{0}}
	for _, file := range files {
		f.Append(file)
	}
	f.grain.Store(PageSize)
	return f
}

// Append lays a file after the others, and returns its addresses. Nothing may be read meanwhile.
func (f *Files) Append(file File) extent.Extent {
	e := extent.Of(f.Starts[len(f.files)], file.Size)
	f.files, f.Starts = append(f.files, file), append(f.Starts, e.End)
	return e
}

// All returns the files.
func (f *Files) All() []File { return f.files }

// Refine implements [Surface].
func (f *Files) Refine(size int64) bool {
	if size >= f.grain.Load() {
		return false
	}
	f.grain.Store(size)
	f.mu.Lock()
	defer f.mu.Unlock()
	had := len(f.bad) > 0
	f.bad, f.failures = nil, nil
	return had
}

// Unreadable returns the addresses that are known to be so, and the first cause.
func (f *Files) Unreadable() (extent.Set, error) {
	f.mu.RLock()
	defer f.mu.RUnlock()
	return slices.Clone(f.bad), f.cause
}

// Failures returns how many pieces below an address have been unreadable.
func (f *Files) Failures(below int64) (n int64) {
	f.mu.RLock()
	defer f.mu.RUnlock()
	for _, address := range f.failures {
		if address < below {
			n++
		}
	}
	return n
}

// Regain asks again for unreadable addresses, and reports whether any have come.
func (f *Files) Regain(addresses extent.Set) (some bool) {
	buf := make([]byte, f.grain.Load())
	for _, e := range addresses {
		for ; e.Size() > 0; e.Start += int64(len(buf)) {
			_, bad, err := f.read(buf[:min(e.Size(), int64(len(buf)))], e.Start, true)
			some = some || bad.Err == nil && err == nil
		}
	}
	return some
}

// Probe is Regain for two pieces, since each attempt can cost a failing drive seconds. It takes
// the unreadable runs in turn, and each time another place in them. What Reread has had since the last call counts too.
func (f *Files) Probe() bool {
	if f.regained.Swap(false) {
		return true
	}
	for range 2 {
		if e := f.nextProbe(); e.Size() > 0 && f.Regain(extent.Set{e}) {
			return true
		}
	}
	return false
}

func (f *Files) nextProbe() extent.Extent {
	f.mu.Lock()
	defer f.mu.Unlock()
	if len(f.bad) == 0 {
		return extent.Extent{}
	}
	run, grain := f.bad[f.probes%len(f.bad)], f.grain.Load()
	_, share := math.Modf(float64(f.probes/len(f.bad)+1) * math.Phi) // Its multiples spread evenly.
	f.probes++
	at := run.Start + int64(share*float64(run.Size()))
	return extent.Of(at-at%grain, grain).Clip(run)
}

// Read implements [Surface].
func (f *Files) Read(p []byte, address int64) (int, Unreadable, error) {
	return f.read(p, address, false)
}

// Reread implements [Surface].
func (f *Files) Reread(p []byte, address int64) (int, Unreadable, error) {
	wasBad := f.nextBad(address).Start < address+int64(len(p))
	n, bad, err := f.read(p, address, true)
	if wasBad && bad.Err == nil && err == nil {
		f.regained.Store(true)
	}
	return n, bad, err
}

func (f *Files) read(p []byte, address int64, again bool) (n int, bad Unreadable, err error) {
	careful := again // go grain by grain
	for n < len(p) {
		at := address + int64(n)
		i := sort.Search(len(f.files), func(i int) bool { return f.Starts[i+1] > at })
		if i == len(f.files) {
			break
		}
		if err := context.Cause(f.ctx); err != nil {
			return n, bad, err
		}
		size := f.grain.Load()
		grain := extent.Of(at-(at-f.Starts[i])%size, size).Clip(extent.Extent{End: f.Starts[i+1]})
		end, next := min(address+int64(len(p)), f.Starts[i+1]), f.nextBad(at)
		if again || next.Start > at {
			if !again {
				end = min(end, next.Start)
			} else if u, ok := f.files[i].ReaderAt.(interface{ Uncache() }); ok {
				u.Uncache()
			}
			if careful {
				end = min(end, grain.End)
			}
			got, err := f.files[i].ReadAt(p[n:][:end-at], at-f.Starts[i])
			switch {
			case int64(got) == end-at:
				if n += got; next.Start <= at {
					f.markGood(extent.Extent{Start: at, End: end})
				}
				continue
			case errors.Is(err, fs.ErrClosed), errors.Is(err, context.Canceled), errors.Is(err, context.DeadlineExceeded):
				return n, bad, err
			case end > grain.End:
				n, careful = n+max(got, 0), true
				continue
			}
			if n, at = n+max(got, 0), at+int64(max(got, 0)); n > 0 { // What has come before the error stays readable.
				grain.Start = at
			}
			next = f.markBad(grain, err)
		}
		if bad.Err == nil {
			bad = Unreadable{extent.Of(at, 0), next.Err}
		}
		if bad.End == at {
			bad.End = next.End
		}
		part := p[n:][:min(end, next.End)-at]
		clear(part)
		n += len(part)
	}
	return n, bad, nil
}

// nextBad returns the first unreadable run that ends after an address.
func (f *Files) nextBad(address int64) Unreadable {
	f.mu.RLock()
	defer f.mu.RUnlock()
	if rest := f.bad.From(address); len(rest) > 0 {
		return Unreadable{rest[0], f.cause}
	}
	return Unreadable{Extent: extent.Of(math.MaxInt64, 0)}
}

func (f *Files) markBad(e extent.Extent, cause error) Unreadable {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.cause == nil {
		f.cause = cause
	}
	if f.cause == nil || errors.Is(f.cause, io.EOF) { // The file has become shorter.
		f.cause = io.ErrUnexpectedEOF
	}
	if f.bad.Shared(e) == 0 {
		f.failures = append(f.failures, e.Start)
	}
	f.bad.Add(e)
	return Unreadable{e, f.cause}
}

func (f *Files) markGood(e extent.Extent) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.bad.Remove(e)
}
