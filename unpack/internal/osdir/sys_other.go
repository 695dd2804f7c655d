//go:build !linux && !darwin

package osdir

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"time"
)

func link(from, to inode) error {
	return os.Link(filepath.Join(from.path, from.name), filepath.Join(to.path, to.name))
}

func (n inode) setLinkTime(time.Time) error { return nil }

// SetXattr sets an extended attribute.
func (n inode) SetXattr(string, []byte) error { return errors.ErrUnsupported }

func mknod(string, fs.FileMode, uint32, uint32) error { return errors.ErrUnsupported }

func syncAll() error { return nil }
