package unpack

import (
	"cmp"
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
	// ErrUnnamed is the class of a [Warning] about a file in which KeepBroken has kept such bytes.
	ErrUnnamed = errors.New("files whose names are lost")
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
	// Missing has, for each of the Files, the parts that are lost, in ascending
	// order. The last has the length [format.UnknownSize] if the file's size is lost
	// too. Missing is nil in the error of a single read.
	Missing [][]format.Extent
	// Unnamed says that entries may be lost whose names are lost too.
	Unnamed bool
	// Locked says that the names are unknown for want of a key.
	Locked bool
	// Err is the first read error that may have cost a block, or what is wrong
	// with a block that decodes wrongly.
	Err error

	invalid bool // there is no damage: join makes a BlockError of it
}

// Error names the first few files.
func (e *LostError) Error() string {
	text := ErrLost.Error() + ": " + nameSome(e.Files, e.Unnamed)
	switch {
	case len(e.Files) > 0:
	case e.Unnamed:
		text = ErrLost.Error() + ": the archive is cut short or damaged, and the names of what is missing are unknown"
	default:
		text = "the archive's index or records are damaged beyond repair, but no file is lost"
	}
	if e.Err != nil {
		text += " (" + e.Err.Error() + ")"
	}
	return text
}

// Unwrap returns the error's classes, and Err.
func (e *LostError) Unwrap() []error {
	if e.Err == nil {
		return []error{ErrLost, format.ErrCorrupt}
	}
	return []error{ErrLost, format.ErrCorrupt, e.Err}
}

// A BlockError reports blocks that are undamaged and yet decode wrongly, as after
// a fault of the program or machine that packed them. No other copy can mend
// that. The files of all other blocks have been read. It is of the class
// [format.ErrCorrupt]; where there is damage as well, a [LostError] tells of both.
type BlockError struct {
	Files   []string          // as in a LostError
	Missing [][]format.Extent // likewise
	Unnamed bool              // likewise
	Err     error             // what is wrong with the first such block
}

// Error gives the cause, and names the first few files.
func (e *BlockError) Error() string {
	if len(e.Files) == 0 && !e.Unnamed {
		return e.Err.Error() + "; no file is lost"
	}
	return e.Err.Error() + "; lost: " + nameSome(e.Files, e.Unnamed)
}

// Unwrap returns Err.
func (e *BlockError) Unwrap() error { return e.Err }

func nameSome(files []string, unnamed bool) string {
	const shown = 3
	var parts []string
	for _, name := range files[:min(shown, len(files))] {
		if name == "" {
			parts = append(parts, "the stream")
		} else {
			parts = append(parts, fmt.Sprintf("%.200q", name))
		}
	}
	if more := len(files) - shown; more > 0 {
		parts = append(parts, fmt.Sprintf("%d more", more))
	}
	if unnamed {
		parts = append(parts, "and perhaps entries whose names are unknown")
	}
	return strings.Join(parts, ", ")
}

// lossOf returns the error for reading lost bytes of one file.
func lossOf(name string, cause error, invalid bool) error {
	return join(&LostError{Files: []string{name}, Err: cause, invalid: invalid})
}

// add returns e, which may be nil, with the losses of one more archive.
func (e *LostError) add(r walk.Result) *LostError {
	if !isLoss(r) {
		return e
	}
	if e == nil {
		e = &LostError{invalid: true}
	}
	e.Files, e.Missing, e.Unnamed = append(e.Files, r.Lost...), append(e.Missing, r.Missing...), e.Unnamed || r.Unnamed
	e.Locked = e.Locked || r.Locked
	e.Err, e.invalid = cmp.Or(e.Err, r.Cause), e.invalid && r.Invalid
	return e
}

func isLoss(r walk.Result) bool { return r.Damaged || r.Unnamed || len(r.Lost) > 0 }

// join returns the errors that are not nil as one.
func join(lost *LostError, errs ...error) error {
	errs = slices.DeleteFunc(errs, func(err error) bool { return err == nil })
	if lost != nil && lost.invalid {
		errs = append(errs, &BlockError{lost.Files, lost.Missing, lost.Unnamed, lost.Err})
	} else if lost != nil {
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
	// [ErrIncomplete]. Otherwise it lacks only an attribute, or is lost and kept with
	// unproven bytes or without its name; what the file system refuses for many entries
	// is reported for the first alone.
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
