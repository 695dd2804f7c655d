// Package compare holds an archive against the files on disk, to tell whether
// the originals can go. [Diff] lists the differences, and [Remove] removes the
// files that the archive has been shown to hold.
//
// Both read every byte on either side, and take the archive as [Entries]:
//
//	r := unpack.NewReader(ctx, src)
//	defer r.Close()
//	result, err := compare.Diff(ctx, r, ".", compare.Options{})
package compare

import (
	"bytes"
	"errors"
	"io"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/pack/internal/fsys"
)

// Entries are those of an archive, as the Reader of package unpack gives them.
type Entries interface {
	// Next goes to the next entry. After the last it returns [io.EOF].
	Next() (format.Entry, error)
	// Read reads the current entry, with zeros for its holes.
	io.Reader
}

// An Aspect is something in which a file can differ from its entry.
type Aspect string

// The aspects. Those from Mode on are attributes: see [Options.ContentsOnly].
const (
	Type     Aspect = "type"
	Contents Aspect = "contents" // also a symlink's target and a device's numbers
	Mode     Aspect = "mode"     // but for a symlink's
	Time     Aspect = "mtime"    // but for a directory's, and as exactly as both sides have it
	Owner    Aspect = "owner"    // the numbers of the user and the group
	Xattrs   Aspect = "xattrs"   // ACLs included
	HardLink Aspect = "hardlink" // it is a copy of the file that it was another name for
)

// A comparer compares contents, and keeps its buffers from file to file.
type comparer struct{ a, b []byte }

// entry returns Type or Contents if the file at differs in that from e, which is
// no hard link, and otherwise "".
func (c *comparer) entry(at *place, e *format.Entry, contents io.Reader) (Aspect, error) {
	same, err := true, error(nil)
	switch st := &at.stat; {
	case st.Special || st.FileMode().Type() != e.FileMode().Type():
		return Type, nil
	case e.Type == format.TypeSymlink:
		var target string
		target, err = at.dir.Readlink(at.base)
		same = target == e.Link
	case e.Type.HasContent():
		var f fsys.File
		if f, err = at.open(); err == nil {
			defer f.Close()
			same, err = c.equal(f.Bytes(), contents)
		}
	default:
		same = st.Major == e.Major && st.Minor == e.Minor
	}
	if same || err != nil {
		return "", err
	}
	return Contents, nil
}

// equal reads two streams to their ends, or until they differ.
func (c *comparer) equal(a, b io.Reader) (bool, error) {
	if c.a == nil {
		c.a, c.b = make([]byte, 256<<10), make([]byte, 256<<10)
	}
	for {
		x, err := fill(a, c.a)
		if err != nil {
			return false, err
		}
		y, err := fill(b, c.b)
		if err != nil || !bytes.Equal(x, y) {
			return false, err
		}
		if len(x) < len(c.a) {
			return true, nil
		}
	}
}

// fill reads until buf is full or r ends. Unlike [io.ReadFull], it keeps an
// [io.ErrUnexpectedEOF] of r apart from a short last piece.
func fill(r io.Reader, buf []byte) ([]byte, error) {
	n := 0
	for n < len(buf) {
		more, err := r.Read(buf[n:])
		if n += more; isEnd(err) {
			break
		} else if err != nil {
			return nil, err
		}
	}
	return buf[:n], nil
}

func isEnd(err error) bool {
	return err == io.EOF //nolint:errorlint // a read error may wrap it
}

var errUnsafe = errors.New("its name leads out of the directory")

// joined makes one entry of streams that follow each other, as unpacking does.
type joined struct {
	Entries
	inStream bool
	ahead    bool // next and err are what Entries.Next has returned
	next     format.Entry
	err      error
}

func (j *joined) Next() (format.Entry, error) {
	for j.inStream {
		j.advance()
	}
	if !j.ahead {
		j.next, j.err = j.Entries.Next()
	}
	j.ahead, j.inStream = false, j.err == nil && j.next.Type == format.TypeStream
	return j.next, j.err
}

func (j *joined) advance() {
	j.next, j.err = j.Entries.Next()
	j.inStream = j.err == nil && j.next.Type == format.TypeStream
	j.ahead = !j.inStream
}

func (j *joined) Read(p []byte) (int, error) {
	for !j.ahead {
		n, err := j.Entries.Read(p)
		if !j.inStream || !isEnd(err) {
			return n, err
		}
		if j.advance(); n > 0 {
			return n, nil
		}
	}
	return 0, io.EOF
}
