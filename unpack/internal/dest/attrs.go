package dest

import (
	"fmt"
	"io/fs"
	"strings"
	"time"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/unpack/internal/osdir"
)

const setID = fs.ModeSetuid | fs.ModeSetgid

// attrs are the attributes that a file is to get.
type attrs struct {
	kind     format.Type
	mode     fs.FileMode
	uid, gid uint32
	time     time.Time
	xattrs   []format.Xattr
}

// A subject is a file or directory whose attributes can be set.
type subject interface {
	Chown(uid, gid uint32) error
	Chmod(fs.FileMode) error
	SetTime(time.Time) error
	SetXattr(key string, value []byte) error
}

// attrsOf returns the attributes of e, less the privileges that are not allowed.
func (t *Tree) attrsOf(e *format.Entry) attrs {
	a := attrs{e.Type, e.Mode, e.Owner.UID, e.Owner.GID, e.ModTime, e.Xattrs}
	if t.SetID {
		return a
	}
	granted := setID
	if e.Type == format.TypeDir { // there, setgid only passes the group on
		granted = fs.ModeSetuid
	}
	if a.mode&granted != 0 {
		a.mode &^= granted
		t.Report(e.Name, fmt.Errorf("setuid or setgid bit left out: %w", ErrPrivileged), false)
	}
	a.xattrs = nil
	for _, x := range e.Xattrs {
		if strings.HasPrefix(x.Name, "security.") || strings.HasPrefix(x.Name, "trusted.") {
			t.notice(e.Name, fmt.Errorf("attribute %q left out: %w", x.Name, ErrPrivileged))
		} else {
			a.xattrs = append(a.xattrs, x)
		}
	}
	return a
}

// perm returns the permissions to create a regular file with.
func (a *attrs) perm() fs.FileMode {
	switch {
	case a.kind == format.TypeStream:
		return 0o666 // like the shell's ">"
	case len(a.xattrs) > 0:
		return 0o600 // setting them takes the right to write
	}
	return a.mode.Perm()
}

// apply sets attributes, in an order in which none undoes another. It leaves
// out those that are known to be right already.
func (t *Tree) apply(name string, s subject, a *attrs, known *osdir.Info) {
	mode := a.mode
	if t.Owners && a.kind != format.TypeStream && (known == nil || known.UID != a.uid || known.GID != a.gid) {
		if err := s.Chown(a.uid, a.gid); err != nil {
			mode &^= setID // they would grant the wrong rights
			t.notice(name, fmt.Errorf("cannot set the owner: %w", err))
		}
	}
	t.setXattrs(name, s, a.xattrs)
	if a.kind != format.TypeStream && a.kind != format.TypeSymlink && (known == nil || known.Mode != mode || len(a.xattrs) > 0) {
		if err := s.Chmod(mode); err != nil {
			t.notice(name, fmt.Errorf("cannot set the mode: %w", err))
		}
	}
	if !a.time.IsZero() {
		if err := s.SetTime(a.time); err != nil {
			t.notice(name, fmt.Errorf("cannot set the time: %w", err))
		}
	}
}

func (t *Tree) setXattrs(name string, s subject, xattrs []format.Xattr) {
	for _, x := range xattrs {
		if err := s.SetXattr(x.Name, []byte(x.Value)); err != nil {
			t.notice(name, fmt.Errorf("cannot set attribute %q: %w", x.Name, err))
		}
	}
}

// notice reports a shortcoming for the first entry that has it: a file system
// that lacks a feature lacks it for every file.
func (t *Tree) notice(name string, err error) {
	const most = 1000
	text := err.Error()
	t.mu.Lock()
	seen := t.noticed[text]
	if len(t.noticed) < most {
		t.noticed[text] = true
	}
	t.mu.Unlock()
	if !seen {
		t.Report(name, err, false)
	}
}

// weight returns about how much memory e holds on to.
func weight(e *format.Entry) int {
	n := len(e.Name) + len(e.Link) + 16*len(e.Extents)
	for _, x := range e.Xattrs {
		n += 32 + len(x.Name) + len(x.Value)
	}
	return n
}
