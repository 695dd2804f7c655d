package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/hamper-archive/hamper/cmd/hamper/internal/readback"
)

// removeArchive removes the file of an archive that has been unpacked.
func removeArchive(a *archive) error {
	switch {
	case a.in == nil || a.foreign == "" && len(volumesOf(a.operand)) > 1:
		return errors.New("--rm leaves volumes alone")
	case !a.in.info.Mode().IsRegular():
		return errors.New("it is not a regular file")
	case a.shared:
		return errors.New("the file holds other data as well")
	}
	a.close()
	return removeUnchanged(a.operand, a.in.info)
}

// removeUnchanged removes a file, unless it is no longer the one that was read.
func removeUnchanged(name string, before fs.FileInfo) error {
	now, err := os.Stat(name)
	if err != nil {
		return err
	}
	if !readback.Unchanged(before, now) {
		return errors.New("it has changed since it was read")
	}
	return os.Remove(name)
}

// notRemoved words the failure of --rm after what was done, if it failed.
func notRemoved(done string, err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, readback.ErrPartial):
		return fmt.Errorf("%s, but %w", done, err)
	}
	return fmt.Errorf("%s, but not removed: %w", done, err)
}
