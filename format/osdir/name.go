package osdir

import (
	"errors"
	"io/fs"
	"strings"
	"syscall"
	"unicode/utf8"
)

// ErrName says that a file system does not allow some character in names, as
// FAT and exFAT do not allow a colon.
var ErrName = errors.New("this file system does not allow such a name")

// CheckName returns [ErrName] if name has characters that the directory's file
// system refuses. The only way to tell is to try, since file systems report all
// kinds of causes, such as that the file does not exist.
func (d *Dir) CheckName(name string) error {
	const most = 200 // bytes, to leave room for the temporary name
	var odd strings.Builder
	for name != "" && odd.Len() < most {
		r, size := utf8.DecodeRuneInString(name)
		if r < ' ' || r > '~' || strings.ContainsRune(`\:*?"<>|`, r) {
			odd.WriteString(name[:size])
		}
		name = name[size:]
	}
	if odd.Len() == 0 || d.Native() {
		return nil
	}
	probe := TempName() + odd.String() + "x"
	err := d.Mkdir(probe, 0o700)
	if err == nil {
		_ = d.RemoveDir(probe) // The question was about the name.
	} else if errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.EINVAL) || errors.Is(err, syscall.EILSEQ) {
		return ErrName
	}
	return nil
}

// FoldsCase reports whether the directory takes names that differ only in case
// for the same. It makes a directory in it to find out.
func (d *Dir) FoldsCase() bool {
	probe := TempName()
	if d.Mkdir(probe, 0o700) != nil {
		return false
	}
	_, err := d.Lstat(strings.ToUpper(probe))
	_ = d.RemoveDir(probe) // The question was about the name.
	return err == nil
}
