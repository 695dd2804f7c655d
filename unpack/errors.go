package unpack

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"sync"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/unpack/internal/dest"
	"github.com/hamper-archive/hamper/unpack/internal/match"
	"github.com/hamper-archive/hamper/unpack/internal/walk"
)

// The classes of error, for [errors.Is]. One error may be of several.
var (
	// ErrLost is the class of every [*LostError].
	ErrLost = errors.New("data is lost beyond repair")
	// ErrIncomplete says that entries were skipped, each with a [Warning], and
	// the rest was done. The error is also of the classes of their causes:
	// ErrUnsafe, ErrCollision, ErrPrivileged, fs.ErrExist and fs.ErrPermission.
	ErrIncomplete = errors.New("entries were skipped")
	// ErrNoMatch says that a member of a [Selection] matched nothing.
	ErrNoMatch = errors.New("not found in the archive")
	// ErrPattern says that an exclude of a [Selection] is malformed.
	ErrPattern = match.ErrPattern
	// ErrUnsafe says that a name is absolute, contains "..", leads through a
	// symbolic link, or is reserved on this system.
	ErrUnsafe = dest.ErrUnsafe
	// ErrCollision says that two entries have one name on the file system.
	ErrCollision = dest.ErrCollision
	// ErrPrivileged says that an entry needs the option Devices or SetID.
	ErrPrivileged = dest.ErrPrivileged
	// ErrTooLarge says that the entries add up to more than MaxSize.
	ErrTooLarge = errors.New("the contents exceed the size limit")
	// ErrNameless says that the archive holds a stream, and StreamName is empty.
	ErrNameless = errors.New("the archive holds a stream without a name")
	// ErrWithdrawn says that the bytes read so far are of a file that changed
	// while it was being packed, and is no member of the archive. Only a reader
	// that cannot look ahead to the index meets such a file.
	ErrWithdrawn = errors.New("the file changed while it was being packed, and was withdrawn")
)

// A LostError reports damage beyond repair. If it has no Files and is not
// Unnamed, the damage took only records of which there is a second copy.
// It is of the classes [ErrLost] and [format.ErrCorrupt].
type LostError struct {
	// Files are the selected entries that are known to be lost, in the archive's
	// order. A stream's name is empty. Names are untrusted bytes.
	Files []string
	// Unnamed says that entries may be lost whose names are lost too.
	Unnamed bool
}

// Error names the first few files.
func (e *LostError) Error() string {
	const shown = 3
	var parts []string
	for _, name := range e.Files[:min(shown, len(e.Files))] {
		if name == "" {
			parts = append(parts, "the stream")
		} else {
			parts = append(parts, fmt.Sprintf("%.200q", name))
		}
	}
	if more := len(e.Files) - shown; more > 0 {
		parts = append(parts, fmt.Sprintf("%d more", more))
	}
	switch {
	case e.Unnamed && len(parts) == 0:
		return ErrLost.Error() + ": the archive is cut short or damaged, and the names of what is missing are unknown"
	case e.Unnamed:
		parts = append(parts, "and perhaps entries whose names are unknown")
	case len(parts) == 0:
		return "the archive's index or records are damaged beyond repair, but no file is lost"
	}
	return ErrLost.Error() + ": " + strings.Join(parts, ", ")
}

// Unwrap returns the error's classes.
func (e *LostError) Unwrap() []error { return []error{ErrLost, format.ErrCorrupt} }

// add returns e, which may be nil, with the losses of one more archive.
func (e *LostError) add(r walk.Result) *LostError {
	if !r.Damaged && !r.Unnamed && len(r.Lost) == 0 {
		return e
	}
	if e == nil {
		return &LostError{r.Lost, r.Unnamed}
	}
	e.Files, e.Unnamed = append(e.Files, r.Lost...), e.Unnamed || r.Unnamed
	return e
}

// join returns the errors that are not nil as one.
func join(lost *LostError, errs ...error) error {
	errs = slices.DeleteFunc(errs, func(err error) bool { return err == nil })
	if lost != nil {
		errs = append(errs, lost)
	}
	if len(errs) == 1 {
		return errs[0]
	}
	return errors.Join(errs...)
}

// A Warning is about one entry. Lost files are not warnings: see [LostError].
type Warning struct {
	Name string // untrusted bytes
	Err  error  // the cause, without the name
	// Skipped says that the entry was left out, so the call will return
	// [ErrIncomplete]. Otherwise it lacks only an attribute; what the file system
	// refuses for many entries is reported for the first alone.
	Skipped bool
}

// A reporter makes the user's callbacks one at a time, and sums up the warnings.
type reporter struct {
	mu       sync.Mutex
	warn     func(Warning)
	visit    func(format.Entry)
	progress func(int64)
	skipped  incompleteError
}

func (r *reporter) report(name string, err error, skipped bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if skipped {
		r.skipped.add(name, err)
	}
	if r.warn != nil {
		r.warn(Warning{name, err, skipped})
	}
}

func (r *reporter) piece(p *walk.Piece) {
	visit, progress := r.visit != nil && p.First && !p.Broken, r.progress != nil && len(p.Data) > 0
	if !visit && !progress {
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if visit {
		r.visit(plain(p))
	}
	if progress {
		r.progress(int64(len(p.Data)))
	}
}

func (r *reporter) err() error {
	if r.skipped.count == 0 {
		return nil
	}
	return &r.skipped
}

type incompleteError struct {
	count  int64
	name   string  // of the first entry
	causes []error // the first, and the first of each class
}

func (e *incompleteError) add(name string, err error) {
	if e.count++; e.count == 1 {
		e.name, e.causes = name, []error{err, ErrIncomplete}
	}
	for _, class := range [...]error{ErrUnsafe, ErrCollision, ErrPrivileged, fs.ErrExist, fs.ErrPermission} {
		if errors.Is(err, class) && !errors.Is(e, class) {
			e.causes = append(e.causes, err)
		}
	}
}

func (e *incompleteError) Error() string {
	if e.count == 1 {
		return fmt.Sprintf("1 entry was skipped (%.200q: %v)", e.name, e.causes[0])
	}
	return fmt.Sprintf("%d entries were skipped (the first, %.200q: %v)", e.count, e.name, e.causes[0])
}

func (e *incompleteError) Unwrap() []error { return e.causes }
