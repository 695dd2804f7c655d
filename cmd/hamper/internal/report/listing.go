package report

import (
	"bufio"
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"io/fs"
	"strconv"
	"strings"
	"time"

	"github.com/hamper-archive/hamper/cmd/hamper/internal/escape"
	"github.com/hamper-archive/hamper/format"
)

// A Style is a way to list entries.
type Style int

// The styles of a [Listing].
const (
	Names Style = iota // as tar -t
	Long               // as tar -tv
	JSON               // an array, one entry a line
)

// A Listing writes entries as they come.
type Listing struct {
	w     *bufio.Writer
	style Style
	count int64
	width int // of owner and size together; it only grows, as in tar
}

// NewListing returns a listing that writes to w.
func NewListing(w io.Writer, style Style) *Listing {
	return &Listing{w: bufio.NewWriterSize(w, 32<<10), style: style, width: 19}
}

// Add lists one entry.
func (l *Listing) Add(e format.Entry) error {
	l.count++
	var line string
	switch l.style {
	case Names:
		line = EntryName(&e) + "\n"
	case Long:
		line = l.long(&e) + "\n"
	case JSON:
		text, err := json.Marshal(entryOf(&e))
		if err != nil {
			return err
		}
		if line = ",\n" + string(text); l.count == 1 {
			line = "[\n" + string(text)
		}
	}
	_, err := l.w.WriteString(line)
	return err
}

// Close ends the listing. One that failed before its first entry stays empty.
func (l *Listing) Close(failed bool) error {
	if l.style == JSON && l.count > 0 {
		fmt.Fprintln(l.w, "\n]")
	} else if l.style == JSON && !failed {
		fmt.Fprintln(l.w, "[]")
	}
	return l.w.Flush()
}

// EntryName returns an entry's name for a terminal: escaped, with a slash
// after a directory, and "-" for a stream.
func EntryName(e *format.Entry) string {
	if e.Type == format.TypeDir {
		return escape.Name(strings.TrimSuffix(e.Name, "/")) + "/"
	}
	return cmp.Or(escape.Name(e.Name), "-")
}

func (l *Listing) long(e *format.Entry) string {
	owner := cmp.Or(escape.Name(e.Owner.User), fmt.Sprint(e.Owner.UID)) + "/" + cmp.Or(escape.Name(e.Owner.Group), fmt.Sprint(e.Owner.GID))
	size := strconv.FormatInt(e.Size, 10)
	when := fmt.Sprintf("%-16s", "-")
	if !e.ModTime.IsZero() {
		when = e.ModTime.Local().Format("2006-01-02 15:04")
	}
	name := EntryName(e)
	switch e.Type {
	case format.TypeSymlink:
		name += " -> " + escape.Name(e.Link)
	case format.TypeHardLink:
		name += " link to " + escape.Name(e.Link)
	case format.TypeCharDevice, format.TypeBlockDevice:
		size = fmt.Sprintf("%d,%d", e.Major, e.Minor)
	}
	l.width = max(l.width, len(owner)+1+len(size))
	return fmt.Sprintf("%s %s%*s %s %s", modeString(e), owner, l.width-len(owner), size, when, name)
}

// modeString writes type and permissions as ls does.
func modeString(e *format.Entry) string {
	s := []byte(e.Mode.Perm().String())
	s[0] = "-dlhpcb-"[e.Type]
	for i, special := range []fs.FileMode{fs.ModeSetuid, fs.ModeSetgid, fs.ModeSticky} {
		if x := &s[3+3*i]; e.Mode&special != 0 && *x == 'x' {
			*x = "sst"[i]
		} else if e.Mode&special != 0 {
			*x = "SST"[i]
		}
	}
	return string(s)
}

type entry struct {
	name
	Type    string      `json:"type"`
	Size    int64       `json:"size"`
	Mode    string      `json:"mode"`
	ModTime string      `json:"mtime,omitempty"`
	UID     uint32      `json:"uid"`
	GID     uint32      `json:"gid"`
	User    escape.JSON `json:"user,omitempty"`
	Group   escape.JSON `json:"group,omitempty"`
	Link    escape.JSON `json:"link,omitempty"`
	RawLink []byte      `json:"link_base64,omitempty"`
	Major   uint32      `json:"major,omitempty"`
	Minor   uint32      `json:"minor,omitempty"`
	Sparse  bool        `json:"sparse,omitempty"`
	Xattrs  []xattr     `json:"xattrs,omitempty"`
}

type xattr struct {
	name
	Value []byte `json:"value_base64"`
}

func entryOf(e *format.Entry) entry {
	j := entry{
		name: nameOf(e.Name), Type: e.Type.String(), Size: e.Size, Mode: fmt.Sprintf("%04o", e.UnixMode()),
		UID: e.Owner.UID, GID: e.Owner.GID, User: escape.JSON(e.Owner.User), Group: escape.JSON(e.Owner.Group),
		Link: escape.JSON(e.Link), RawLink: escape.Raw(e.Link), Major: e.Major, Minor: e.Minor, Sparse: e.Sparse,
		Xattrs: convert(e.Xattrs, func(x format.Xattr) xattr { return xattr{nameOf(x.Name), []byte(x.Value)} }),
	}
	if !e.ModTime.IsZero() {
		j.ModTime = e.ModTime.UTC().Format(time.RFC3339Nano)
	}
	return j
}
