package format

import (
	"fmt"
	"io/fs"
	"strings"
	"time"
)

// A Type is the type of an entry.
type Type uint8

// The types of entry. Only TypeFile and TypeStream have contents.
const (
	TypeFile Type = iota
	TypeDir
	TypeSymlink
	TypeHardLink
	TypeFIFO
	TypeCharDevice
	TypeBlockDevice
	TypeStream // bytes without a name, such as standard input
)

// String returns the type's name in the specification.
func (t Type) String() string {
	if t > TypeStream {
		return fmt.Sprintf("type-%d", uint8(t))
	}
	return [...]string{"file", "dir", "symlink", "hardlink", "fifo", "chardev", "blockdev", "stream"}[t]
}

// HasContent reports whether entries of type t have contents.
func (t Type) HasContent() bool { return t == TypeFile || t == TypeStream }

func (t Type) isLink() bool   { return t == TypeSymlink || t == TypeHardLink }
func (t Type) isDevice() bool { return t == TypeCharDevice || t == TypeBlockDevice }

// UnknownSize is the Size of an entry whose contents have not ended yet.
const UnknownSize = -1

// An Entry describes one member of an archive.
type Entry struct {
	// Name is a path of any bytes but NUL, with slashes between its elements.
	// It is empty exactly for TypeStream, and "." for the directory that holds
	// the other entries. It is untrusted: it may be absolute, or contain "..".
	Name string
	Type Type
	// Mode holds the permissions and the setuid, setgid and sticky bits. Other
	// bits are not recorded.
	Mode    fs.FileMode
	ModTime time.Time // the zero Time if there is none
	Size    int64     // holes included; 0 for types without contents
	// Link is a symlink's target, or the Name of the earlier entry that a hard
	// link is another name for.
	Link         string
	Owner        Owner
	Major, Minor uint32 // of a device
	// Sparse says that only the Extents of the file are stored. They ascend,
	// are not empty and do not touch; the rest of the file is zeros.
	Sparse     bool
	Extents    []Extent
	Xattrs     []Xattr     // in strictly ascending order of Name
	Extensions []Extension // in strictly ascending order of Tag
}

// An Owner is the user and group of an entry. The names may be empty.
type Owner struct {
	UID, GID    uint32
	User, Group string
}

// An Extent is a run of a sparse file that is not a hole.
type Extent struct{ Offset, Length int64 }

// An Xattr is an extended attribute.
type Xattr struct{ Name, Value string }

// An Extension is a field of the future. A reader skips one with an even Tag
// and refuses one with an odd Tag; none is defined.
type Extension struct {
	Tag   uint32
	Value string
}

// FileMode returns Mode with the bits for the entry's type. Streams and hard
// links count as regular files.
func (e *Entry) FileMode() fs.FileMode {
	mode := fileMode(unixMode(e.Mode))
	switch e.Type {
	case TypeDir:
		mode |= fs.ModeDir
	case TypeSymlink:
		mode |= fs.ModeSymlink
	case TypeFIFO:
		mode |= fs.ModeNamedPipe
	case TypeCharDevice:
		mode |= fs.ModeDevice | fs.ModeCharDevice
	case TypeBlockDevice:
		mode |= fs.ModeDevice
	}
	return mode
}

// UnixMode returns Mode as the twelve bits that chmod takes.
func (e *Entry) UnixMode() uint32 { return unixMode(e.Mode) }

// SetUnixMode sets Mode from the low twelve bits of a Unix mode.
func (e *Entry) SetUnixMode(mode uint32) { e.Mode = fileMode(mode) }

func unixMode(m fs.FileMode) uint32 {
	special := bit(m&fs.ModeSetuid != 0, 4) | bit(m&fs.ModeSetgid != 0, 2) | bit(m&fs.ModeSticky != 0, 1)
	return uint32(special)<<9 | uint32(m.Perm())
}

func fileMode(unix uint32) fs.FileMode {
	m := fs.FileMode(unix).Perm()
	for i, special := range [...]fs.FileMode{fs.ModeSticky, fs.ModeSetgid, fs.ModeSetuid} {
		if unix&(0o1000<<i) != 0 {
			m |= special
		}
	}
	return m
}

// Check reports whether the format can hold e. The error wraps [ErrLimit],
// [ErrUnsupported] or [fs.ErrInvalid].
func (e *Entry) Check() error {
	if err := e.check(fs.ErrInvalid); err != nil {
		return fmt.Errorf("entry %.200q: %w", e.Name, err)
	}
	return nil
}

// check classes a contradiction as invalid, which depends on who made e.
func (e *Entry) check(invalid error) error {
	attributes, size := e.attributes()
	switch {
	case e.Type > TypeStream:
		return fmt.Errorf("%w: entry type %d", ErrUnsupported, e.Type)
	case max(len(e.Name), len(e.Link)) > MaxNameLength:
		return fmt.Errorf("%w: name or link target of %d bytes", ErrLimit, max(len(e.Name), len(e.Link)))
	case max(len(e.Owner.User), len(e.Owner.Group)) > maxLabel:
		return fmt.Errorf("%w: owner's name is longer than %d bytes", ErrLimit, maxLabel)
	case attributes > MaxAttributes || size > MaxAttributeSum:
		return fmt.Errorf("%w: %d attributes of %d bytes", ErrLimit, attributes, size)
	case (e.Name == "") != (e.Type == TypeStream):
		return fmt.Errorf("%w: streams, and only they, have no name", invalid)
	case (e.Link != "") != e.Type.isLink():
		return fmt.Errorf("%w: a link needs its target in Link, and nothing else may have one", invalid)
	case hasNUL(e.Name) || hasNUL(e.Link) || hasNUL(e.Owner.User) || hasNUL(e.Owner.Group):
		return fmt.Errorf("%w: NUL in a name", invalid)
	case e.Major|e.Minor != 0 && !e.Type.isDevice():
		return fmt.Errorf("%w: %v with device numbers", invalid, e.Type)
	case e.Size < UnknownSize || e.Size != 0 && !e.Type.HasContent():
		return fmt.Errorf("%w: %v of size %d", invalid, e.Type, e.Size)
	case e.Sparse && (e.Type != TypeFile || e.Size < 0) || !e.Sparse && len(e.Extents) > 0:
		return fmt.Errorf("%w: only a sparse file of known size has extents", invalid)
	}
	end := int64(-1)
	for _, x := range e.Extents {
		if x.Offset <= end || x.Length <= 0 || x.Length > e.Size-x.Offset {
			return fmt.Errorf("%w: extent of %d bytes at %d", invalid, x.Length, x.Offset)
		}
		end = x.Offset + x.Length
	}
	last := ""
	for _, x := range e.Xattrs {
		if len(x.Name) > maxLabel {
			return fmt.Errorf("%w: attribute name of %d bytes", ErrLimit, len(x.Name))
		}
		if x.Name <= last || hasNUL(x.Name) {
			return fmt.Errorf("%w: attribute %q is misnamed or out of order", invalid, x.Name)
		}
		last = x.Name
	}
	for i, x := range e.Extensions {
		if x.Tag&1 != 0 {
			return fmt.Errorf("%w: extension %d", ErrUnsupported, x.Tag)
		}
		if i > 0 && x.Tag <= e.Extensions[i-1].Tag {
			return fmt.Errorf("%w: extension %d is out of order", invalid, x.Tag)
		}
	}
	return nil
}

// attributes returns what counts against MaxAttributes and MaxAttributeSum.
func (e *Entry) attributes() (count int, size int64) {
	for _, x := range e.Xattrs {
		size += int64(len(x.Name)) + int64(len(x.Value))
	}
	for _, x := range e.Extensions {
		size += int64(len(x.Value))
	}
	return len(e.Xattrs) + len(e.Extensions), size
}

func hasNUL(s string) bool { return strings.IndexByte(s, 0) >= 0 }
