package dest

import (
	"errors"
	"fmt"
	"io/fs"
	"strings"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/osdir"
)

const setID = fs.ModeSetuid | fs.ModeSetgid

// attrsOf returns the attributes of e, less the privileges that are not allowed.
func (t *Tree) attrsOf(e *format.Entry) osdir.Attrs {
	a := osdir.Attrs{Mode: e.FileMode(), UID: osdir.NoID, GID: osdir.NoID, ModTime: e.ModTime, Xattrs: e.Xattrs}
	switch {
	case e.Type == format.TypeStream && t.Stream != nil:
		return *t.Stream
	case e.Type == format.TypeStream:
		a.Mode = fs.ModeIrregular // like the shell's ">"
	case t.Owners:
		a.UID, a.GID = t.IDs(e.Owner)
	case t.Groups:
		_, a.GID = t.IDs(e.Owner)
	}
	if t.SetID {
		return a
	}
	granted := setID
	if e.Type == format.TypeDir { // there, setgid only passes the group on
		granted = fs.ModeSetuid
	}
	if a.Mode&granted != 0 {
		a.Mode &^= granted
		t.Report(e.Name, fmt.Errorf("setuid or setgid bit left out: %w", ErrPrivileged), false)
	}
	a.Xattrs = nil
	for _, x := range e.Xattrs {
		if strings.HasPrefix(x.Name, "security.") || strings.HasPrefix(x.Name, "trusted.") {
			t.notice(e.Name, fmt.Errorf("attribute %q left out: %w", x.Name, ErrPrivileged))
		} else {
			a.Xattrs = append(a.Xattrs, x)
		}
	}
	return a
}

// permFor returns the permissions to create a regular file with. One that lasts
// for more than an instant before it gets its attributes is private until then.
func permFor(a *osdir.Attrs, lasts bool) fs.FileMode {
	switch {
	case a.Mode&fs.ModeIrregular != 0:
		return 0o666
	case lasts || len(a.Xattrs) > 0: // setting them takes the right to write
		return 0o600
	}
	return a.Mode.Perm()
}

// lacks reports the attributes that an entry could not be given. Only root is
// expected to be able to set owners and groups.
func (t *Tree) lacks(name string, failures []error) {
	for _, err := range failures {
		if t.Owners || !errors.Is(err, osdir.ErrOwner) {
			t.notice(name, err)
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
