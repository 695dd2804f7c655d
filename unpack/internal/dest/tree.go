// Package dest restores the entries of an archive in a directory, trusting
// nothing about them. It never follows a symbolic link, gives a file its name
// only when it is complete, and lets no entry replace another unnoticed.
package dest

import (
	"context"
	"errors"
	"fmt"
	"hash/maphash"
	"runtime"
	"sync"
	"sync/atomic"
	"syscall"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/osdir"
)

// Why an entry is not restored, or not fully.
var (
	ErrUnsafe     = errors.New("unsafe name")
	ErrCollision  = errors.New("another entry of the archive has the same name here")
	ErrPrivileged = errors.New("needs explicit permission")
	ErrNoTarget   = errors.New("the target of the hard link was not extracted")
	ErrFileSystem = errors.New("the file system cannot hold it")

	errSuperseded = errors.New("the archive has this name more than once; a later entry has replaced an earlier one")
)

// Options say what a Tree may do.
type Options struct {
	Overwrite, SetID, Devices, Sync bool
	// Parents says that directories may get their entries later, from Parent.
	Parents bool
	// Owners sets owners and groups; Groups sets groups alone, where that is allowed.
	Owners, Groups bool
	// IDs, which those two need, gives the numbers for an entry's owner and group.
	IDs     func(format.Owner) (uid, gid uint32)
	Stream  *osdir.Attrs // of the file for a stream; nil for those of any new file
	Threads int
	// Report is told, from any goroutine, of an entry that was skipped or that
	// lacks an attribute.
	Report func(name string, err error, skipped bool)
	// Extra is called before something is made that the entries do not count: a
	// directory that has none, or a copy of size bytes. Its error ends the work.
	Extra func(size int64) error
}

// A Tree is a destination. Its methods are for one goroutine. They return only
// errors that end the work, such as a full disk, and report all others.
type Tree struct {
	Options
	ctx  context.Context
	fail context.CancelCauseFunc
	path string

	seeds       [2]maphash.Seed
	names       map[key]slot
	folded      map[key]spelling // see claimFolded
	nodes       []*node          // parents come before their children
	opened      []*node          // those with a handle, oldest first
	pinned      [16]*node        // see open
	last        *node            // the directory of the latest entry
	lastPath    string
	links       []link
	linkBytes   int
	parentsDone int // the nodes before this have been offered their entries
	xattrSize   int // held for directories

	batch   *batch
	queue   chan *batch
	pending sync.WaitGroup // batches
	workers sync.WaitGroup

	mu        sync.Mutex
	failed    map[key]bool      // claimed names that did not come to be
	ours      map[osdir.ID]bool // with Overwrite, all that this Tree has made
	noticed   map[string]bool
	replacing [16]sync.Mutex // by directory

	entries, bytes atomic.Int64
}

const (
	maxWorkers  = 8
	queueLength = 16 // each batch holds a directory open
)

// New returns the Tree at path, which is created when the first entry comes.
// It must be closed.
func New(ctx context.Context, path string, o Options) *Tree {
	t := &Tree{
		Options: o, path: path, seeds: [2]maphash.Seed{maphash.MakeSeed(), maphash.MakeSeed()},
		names: map[key]slot{}, folded: map[key]spelling{}, failed: map[key]bool{}, ours: map[osdir.ID]bool{}, noticed: map[string]bool{},
		queue: make(chan *batch, queueLength),
	}
	t.ctx, t.fail = context.WithCancelCause(ctx)
	if o.Threads <= 0 {
		o.Threads = runtime.GOMAXPROCS(0)
	}
	for range min(o.Threads, maxWorkers) {
		t.workers.Go(t.work)
	}
	return t
}

func (t *Tree) err() error {
	if t.ctx.Err() == nil {
		return nil
	}
	return context.Cause(t.ctx)
}

// Close completes what is under way, and then gives the directories their
// attributes. It returns how many entries and bytes were restored.
func (t *Tree) Close() (entries, bytes int64, err error) {
	t.makeLinks()
	close(t.queue)
	t.workers.Wait()
	t.finishDirs()
	if len(t.nodes) > 0 {
		for _, n := range append(t.opened, t.nodes[0]) {
			n.handle.release()
		}
	}
	err = t.err()
	t.fail(nil)
	return t.entries.Load(), t.bytes.Load(), err
}

// check reports whether err is nil, and otherwise skips the entry or, if the
// next would fare no better, ends the work.
func (t *Tree) check(name string, err error) bool {
	switch {
	case err == nil:
		return true
	case t.err() != nil:
	case errors.Is(err, syscall.ENOSPC), errors.Is(err, syscall.EDQUOT), errors.Is(err, syscall.EROFS), errors.Is(err, syscall.EIO):
		t.fail(&writeError{name, err})
	default:
		t.Report(name, err, true)
	}
	return false
}

func (t *Tree) count(e *format.Entry) {
	t.entries.Add(1)
	t.bytes.Add(e.Size)
}

// A writeError is like an fs.PathError that quotes its path.
type writeError struct {
	name string
	err  error
}

func (e *writeError) Error() string { return fmt.Sprintf("writing %.200q: %v", e.name, e.err) }
func (e *writeError) Unwrap() error { return e.err }
