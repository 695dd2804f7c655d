// Package pax writes entries as a tar stream in the pax format. Package
// archive/tar makes the headers; this one adds sparse files, which it cannot
// write, in GNU's format 1.0.
package pax

import (
	"archive/tar"
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"strconv"
	"strings"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/acl"
	"github.com/hamper-archive/hamper/format/spool"
)

const blockSize = 512

// ErrUnfit is the class of entries that tar cannot hold. Nothing was written.
var ErrUnfit = errors.New("tar cannot hold it")

var zeros [2 * blockSize]byte

// A Writer writes a tar stream. A header needs the size, and cannot be taken
// back, so contents that come in parts are held until they are complete.
type Writer struct {
	w       io.Writer
	header  bytes.Buffer
	held    spool.Buffer
	regions spool.Buffer // the sparse map, but for the open region
	count   int64        // of regions in it
	// The open region of the file. Regions start and end at whole blocks, as GNU
	// tar expects, except at the end of the file.
	start, end int64
}

// NewWriter returns a Writer. Drop must be called last.
func NewWriter(w io.Writer) *Writer {
	// What is held may come from an encrypted archive.
	return &Writer{w: w, held: spool.Buffer{Memory: 16 << 20, Secret: true}, regions: spool.Buffer{Secret: true}}
}

// Add writes an entry with all its contents.
func (w *Writer) Add(e *format.Entry, data []byte) error {
	if err := w.writeHeader(header(e)); err != nil {
		return err
	}
	if _, err := w.w.Write(data); err != nil {
		return err
	}
	return pad(w.w, e.Size)
}

// Hold takes a part of the next file. Offsets must ascend.
func (w *Writer) Hold(data []byte, off int64) error {
	if start := off &^ (blockSize - 1); start > w.end {
		if err := pad(&w.held, w.end); err != nil {
			return err
		}
		w.end += padding(w.end)
		if err := w.closeRegion(start); err != nil {
			return err
		}
	}
	if _, err := w.held.Write(zeros[:off-w.end]); err != nil {
		return err
	}
	_, err := w.held.Write(data)
	w.end = off + int64(len(data))
	return err
}

func (w *Writer) closeRegion(next int64) (err error) {
	if w.end > w.start {
		w.count++
		_, err = fmt.Fprintf(&w.regions, "%d\n%d\n", w.start, w.end-w.start)
	}
	w.start, w.end = next, next
	return err
}

// AddHeld writes a file whose parts have been given to Hold.
func (w *Writer) AddHeld(e *format.Entry) error {
	defer w.Drop()
	h := header(e)
	var sparseMap string
	if w.held.Size() != e.Size || w.start != 0 || w.count != 0 {
		if err := w.Hold(nil, e.Size); err != nil {
			return err
		}
		if err := w.closeRegion(e.Size); err != nil {
			return err
		}
		if _, err := fmt.Fprintf(&w.regions, "%d\n0\n", e.Size); err != nil {
			return err
		}
		sparseMap = strconv.FormatInt(w.count+1, 10) + "\n"
		if err := pad(&w.regions, int64(len(sparseMap))+w.regions.Size()); err != nil {
			return err
		}
		h.PAXRecords[disguise+"major"], h.PAXRecords[disguise+"minor"] = "1", "0"
		h.PAXRecords[disguise+"name"], h.PAXRecords[disguise+"realsize"] = h.Name, strconv.FormatInt(e.Size, 10)
		h.Name, h.Size = "GNUSparseFile.0/data", int64(len(sparseMap))+w.regions.Size()+w.held.Size()
	}
	if err := w.writeHeader(h); err != nil {
		return err
	}
	body := io.MultiReader(strings.NewReader(sparseMap),
		io.NewSectionReader(&w.regions, 0, w.regions.Size()), io.NewSectionReader(&w.held, 0, w.held.Size()))
	if _, err := io.Copy(w.w, body); err != nil {
		return err
	}
	return pad(w.w, h.Size)
}

// Drop forgets what is held.
func (w *Writer) Drop() {
	_ = w.held.Close()
	_ = w.regions.Close()
	w.count, w.start, w.end = 0, 0, 0
}

// Finish writes the end of the stream.
func (w *Writer) Finish() error {
	_, err := w.w.Write(zeros[:])
	return err
}

func padding(size int64) int64 { return -size & (blockSize - 1) }

func pad(w io.Writer, size int64) error {
	_, err := w.Write(zeros[:padding(size)])
	return err
}

func header(e *format.Entry) *tar.Header {
	h := &tar.Header{
		Format: tar.FormatPAX, Name: e.Name, Linkname: e.Link, Size: e.Size, Mode: int64(e.UnixMode()), ModTime: e.ModTime,
		Uid: int(e.Owner.UID), Gid: int(e.Owner.GID), Uname: e.Owner.User, Gname: e.Owner.Group,
		Devmajor: int64(e.Major), Devminor: int64(e.Minor), PAXRecords: map[string]string{},
		Typeflag: [...]byte{
			format.TypeFile: tar.TypeReg, format.TypeDir: tar.TypeDir, format.TypeSymlink: tar.TypeSymlink,
			format.TypeHardLink: tar.TypeLink, format.TypeFIFO: tar.TypeFifo, format.TypeCharDevice: tar.TypeChar,
			format.TypeBlockDevice: tar.TypeBlock, format.TypeStream: tar.TypeReg,
		}[e.Type],
	}
	if e.Type == format.TypeDir && !strings.HasSuffix(h.Name, "/") {
		h.Name += "/"
	}
	if e.Type == format.TypeStream && h.Mode == 0 {
		h.Mode = 0o644
	}
	for _, x := range e.Xattrs {
		name := strings.ReplaceAll(strings.ReplaceAll(x.Name, "%", "%25"), "=", "%3D") // as GNU tar does
		h.PAXRecords["SCHILY.xattr."+name] = x.Value
		if x.Name == acl.Access || x.Name == acl.Default {
			addACL(h, x)
		}
	}
	return h
}

// addACL adds an ACL as the text that GNU tar and bsdtar read. Whoever ignores it
// takes the header's mode, which therefore must not show the ACL's mask.
func addACL(h *tar.Header, x format.Xattr) {
	list, err := acl.Decode(x.Value)
	switch {
	case err != nil && x.Name == acl.Access:
		h.Mode &^= 0o077
	case err != nil || list.Empty():
	case x.Name == acl.Access:
		h.PAXRecords["SCHILY.acl.access"] = list.String()
		h.Mode = h.Mode&^0o777 | int64(list.Without(fs.FileMode(h.Mode).Perm()))
	default:
		h.PAXRecords["SCHILY.acl.default"] = list.String()
	}
}

// Package archive/tar drops records whose keys begin with "GNU.sparse.". They
// pass through it under a prefix of the same length.
const disguise, sparsePrefix = "GNU_sparse.", "GNU.sparse."

func (w *Writer) writeHeader(h *tar.Header) error {
	w.header.Reset()
	if err := tar.NewWriter(&w.header).WriteHeader(h); err != nil {
		return fmt.Errorf("%w: %.300s", ErrUnfit, err.Error())
	}
	if _, sparse := h.PAXRecords[disguise+"name"]; sparse {
		// Each record is "length key=value\n", and no checksum covers it.
		for records := w.header.Bytes()[blockSize:]; ; {
			digits, rest, _ := bytes.Cut(records, []byte(" "))
			length, err := strconv.Atoi(string(digits))
			if err != nil || !bytes.HasPrefix(rest, []byte(disguise)) {
				break // the keys are sorted, and these come first
			}
			copy(rest, sparsePrefix)
			records = records[length:]
		}
	}
	_, err := w.w.Write(w.header.Bytes())
	return err
}
