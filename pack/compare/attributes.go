package compare

import (
	"fmt"
	"io/fs"
	"path/filepath"
	"runtime"
	"slices"
	"time"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/pack/internal/fsys"
)

// attributes returns those in which the file p differs from e. What e does not
// record cannot differ.
func (d *differ) attributes(p *place, e *format.Entry) (aspects []Aspect, err error) {
	st := &p.stat
	note := func(a Aspect, differs bool) {
		if differs {
			aspects = append(aspects, a)
		}
	}
	note(Mode, st.Type != format.TypeSymlink && !sameMode(st.Mode, e.Mode))
	note(Time, st.Type != format.TypeDir && !e.ModTime.IsZero() && !sameTime(st.ModTime, e.ModTime))
	if !fsys.HasOwners {
		return aspects, nil
	}
	note(Owner, e.Owner != format.Owner{} && (st.Owner.UID != e.Owner.UID || st.Owner.GID != e.Owner.GID))
	if e.Type == format.TypeHardLink { // its target's entry has them
		return aspects, nil
	}
	xattrs, err := p.dir.XattrsOf(p.base, d.dir+string(filepath.Separator)+e.Name, p.followed)
	if err != nil {
		return nil, fmt.Errorf("extended attributes: %w", err)
	}
	note(Xattrs, !slices.Equal(withoutLabel(xattrs), withoutLabel(e.Xattrs)))
	return aspects, nil
}

func sameMode(a, b fs.FileMode) bool {
	if runtime.GOOS == "windows" { // it knows only whether a file is read-only
		return a.IsDir() || (a^b)&0o200 == 0
	}
	return (a^b)&^fs.ModeType == 0
}

// sameTime allows either time to lack digits after the second, as those of tar
// archives and of some file systems do.
func sameTime(a, b time.Time) bool {
	for unit := time.Nanosecond; unit <= time.Second; unit *= 10 {
		if a.Truncate(unit).Equal(b) || b.Truncate(unit).Equal(a) {
			return true
		}
	}
	return false
}

// withoutLabel drops the label that SELinux gives a file for where it lies.
func withoutLabel(xattrs []format.Xattr) []format.Xattr {
	return slices.DeleteFunc(slices.Clone(xattrs), func(x format.Xattr) bool { return x.Name == "security.selinux" })
}
