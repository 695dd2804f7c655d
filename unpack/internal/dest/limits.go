package dest

import (
	"errors"
	"fmt"
	"syscall"

	"github.com/hamper-archive/hamper/format"
)

var errCopied = errors.New("no hard link can be made here, so it is a copy")

// unsupported reports whether err is what a file system says to a type of file
// that it does not have.
func unsupported(err error) bool {
	return errors.Is(err, errors.ErrUnsupported) || errors.Is(err, syscall.EPERM)
}

// cannotHold explains the failure to make a file of some type, if the file system
// is the cause. For a device, the lack of a privilege looks the same.
func cannotHold(kind format.Type, err error) error {
	var what string
	switch {
	case !unsupported(err) || kind.HasContent():
		return err
	case kind == format.TypeSymlink:
		what = "symbolic links"
	case kind == format.TypeHardLink:
		what = "hard links"
	case kind == format.TypeFIFO:
		what = "FIFOs"
	case errors.Is(err, syscall.EPERM):
		return fmt.Errorf("a device needs root, and a file system that holds devices: %w", err)
	default:
		what = "devices"
	}
	return &limitError{"holds no " + what, err}
}

// A limitError is an [ErrFileSystem] that says what is lacking.
type limitError struct {
	lack  string
	cause error
}

func (e *limitError) Error() string   { return "this file system " + e.lack }
func (e *limitError) Unwrap() []error { return []error{ErrFileSystem, e.cause} }
