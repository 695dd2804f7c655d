package dest

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"runtime"
	"syscall"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/osdir"
)

var (
	errCopied   error = &limitError{"allows no hard link here, so it is a copy", errors.ErrUnsupported}
	errSameName error = &limitError{"takes it for the same name as another entry of the archive", ErrCollision}
	errOpen     error = &limitError{"does not keep permissions, so what was private is open to others", errors.ErrUnsupported}
	errTime     error = &limitError{"does not keep so early or so late a time", errors.ErrUnsupported}
)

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

// checkName fails if the file system does not allow name.
func checkName(dir *handle, name string) error {
	if err := dir.CheckName(name); err != nil {
		return &limitError{"does not allow such a name", err}
	}
	return nil
}

// explain explains the failure to make name, if the name is the cause.
func explain(dir *handle, name string, err error) error {
	switch {
	case err == nil:
	case errors.Is(err, syscall.ENAMETOOLONG):
		return &limitError{"does not allow so long a name", err}
	case errors.Is(err, fs.ErrNotExist), errors.Is(err, syscall.EINVAL), errors.Is(err, syscall.EILSEQ):
		return cmp.Or(checkName(dir, name), err)
	}
	return err
}

// tooLarge explains the failure to write a file, if its size is the cause.
func tooLarge(err error) error {
	if errors.Is(err, syscall.EFBIG) {
		return &limitError{"refuses it: " + err.Error(), err}
	}
	return err
}

// withUnkept adds to failures what the file system has taken of the attributes a
// without keeping it. File is in the directory n, or is n.
func withUnkept(failures []error, n *node, file interface{ Stat() (osdir.Info, error) }, a *osdir.Attrs) []error {
	const first, last = 315_619_200, 1<<31 - 1 // every file system has the times from 1980 to 2038
	farTime := !a.ModTime.IsZero() && (a.ModTime.Unix() < first || a.ModTime.Unix() > last)
	private := !n.native && runtime.GOOS != "windows" && a.Mode&(fs.ModeSymlink|fs.ModeIrregular) == 0 && a.Mode&0o044 != 0o044
	if !farTime && !private {
		return failures
	}
	info, err := file.Stat()
	if err != nil {
		return failures
	}
	if private && info.Mode&^a.Mode&0o044 != 0 {
		failures = append(failures, errOpen)
	}
	if off := info.ModTime.Unix() - a.ModTime.Unix(); farTime && (off < -2 || off > 2) { // FAT counts in twos
		failures = append(failures, errTime)
	}
	return failures
}

// A limitError is an [ErrFileSystem] that says what is lacking.
type limitError struct {
	lack  string
	cause error
}

func (e *limitError) Error() string   { return "this file system " + e.lack }
func (e *limitError) Unwrap() []error { return []error{ErrFileSystem, e.cause} }
