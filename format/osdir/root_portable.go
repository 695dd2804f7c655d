//go:build !linux || portable

package osdir

import (
	"io/fs"
	"os"
	"path/filepath"
)

// A root is an [os.Root] or a dropBox.
type root interface {
	Close() error
	Chmod(name string, mode fs.FileMode) error
	Lchown(name string, uid, gid int) error
	Link(old, name string) error
	Lstat(name string) (fs.FileInfo, error)
	Mkdir(name string, perm fs.FileMode) error
	OpenFile(name string, flag int, perm fs.FileMode) (*os.File, error)
	OpenRoot(name string) (*os.Root, error)
	Remove(name string) error
	Rename(old, name string) error
	Symlink(target, name string) error
}

// A dropBox is the path of a directory that may be written to but not opened.
type dropBox string

func (d dropBox) at(name string) string { return filepath.Join(string(d), name) }

func (d dropBox) Close() error                              { return nil }
func (d dropBox) Chmod(name string, mode fs.FileMode) error { return os.Chmod(d.at(name), mode) }
func (d dropBox) Lchown(name string, uid, gid int) error    { return os.Lchown(d.at(name), uid, gid) }
func (d dropBox) Link(old, name string) error               { return os.Link(d.at(old), d.at(name)) }
func (d dropBox) Lstat(name string) (fs.FileInfo, error)    { return os.Lstat(d.at(name)) }
func (d dropBox) Mkdir(name string, perm fs.FileMode) error { return os.Mkdir(d.at(name), perm) }
func (d dropBox) OpenRoot(name string) (*os.Root, error)    { return os.OpenRoot(d.at(name)) }
func (d dropBox) Remove(name string) error                  { return os.Remove(d.at(name)) }
func (d dropBox) Rename(old, name string) error             { return os.Rename(d.at(old), d.at(name)) }
func (d dropBox) Symlink(target, name string) error         { return os.Symlink(target, d.at(name)) }

func (d dropBox) OpenFile(name string, flag int, perm fs.FileMode) (*os.File, error) {
	return os.OpenFile(d.at(name), flag, perm)
}
