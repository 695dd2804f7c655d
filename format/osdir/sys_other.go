//go:build !linux && !darwin

package osdir

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/hamper-archive/hamper/format"
)

func link(from, to inode) error {
	return os.Link(filepath.Join(from.path, from.name), filepath.Join(to.path, to.name))
}

func (n inode) setXattr(_, _ string) error { return errors.ErrUnsupported }

func (n inode) removeACL(string) error { return nil }

func readXattrs(string) ([]format.Xattr, error) { return nil, nil }

func mknod(string, fs.FileMode, uint32, uint32) error { return errors.ErrUnsupported }
