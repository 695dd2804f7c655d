//go:build !linux || portable

package osdir

import (
	"errors"
	"io/fs"
	"os"
	"sync"
	"time"
)

// A Temp is a file of any type that does not have its name yet. It must be
// closed, and before its directory is.
type Temp struct {
	inode            // under the temporary name, while there is one
	file    *os.File // of a regular file, until it is closed
	symlink bool
}

// commits makes looking for a name and taking it one step within this process.
var commits sync.Mutex

// WriteAt writes all of p to a regular file.
func (t *Temp) WriteAt(p []byte, off int64) error {
	_, err := t.file.WriteAt(p, off)
	return cause(err)
}

// Truncate sets the size of a regular file.
func (t *Temp) Truncate(size int64) error { return cause(t.file.Truncate(size)) }

// Flush does what [Dir.Sync] needs to be done for each regular file.
func (t *Temp) Flush() error { return cause(t.file.Sync()) }

// SetTime sets the modification time. No write may follow.
func (t *Temp) SetTime(when time.Time) error {
	if t.symlink {
		return t.setLinkTime(when)
	}
	return t.inode.SetTime(when)
}

// Commit gives the file its name, or fails with [fs.ErrExist]. After that
// failure, only Commit, Replace and Close may be called.
func (t *Temp) Commit(name string) error {
	if err := t.closeFile(); err != nil {
		return err
	}
	commits.Lock()
	defer commits.Unlock()
	switch _, err := t.root.Lstat(name); {
	case err == nil:
		return fs.ErrExist
	case !errors.Is(err, fs.ErrNotExist):
		return cause(err)
	}
	return t.Replace(name)
}

// Replace gives the file its name in one step, in place of whatever has it.
func (t *Temp) Replace(name string) error {
	if err := t.closeFile(); err != nil {
		return err
	}
	if err := t.root.Rename(t.name, name); err != nil {
		return cause(err)
	}
	t.name = ""
	return nil
}

func (t *Temp) closeFile() error {
	if t.file == nil {
		return nil
	}
	err := t.file.Close()
	t.file = nil
	return cause(err)
}

// Close releases the file, and removes it if it has not got its name.
func (t *Temp) Close() error {
	err := t.closeFile()
	if t.name != "" {
		err = errors.Join(err, cause(t.root.Remove(t.name)))
		t.name = ""
	}
	return err
}
