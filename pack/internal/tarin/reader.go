// Package tarin reads a tar stream as hamper entries. It knows the formats V7,
// ustar and pax, and what GNU tar, star, bsdtar and Solaris add to them.
//
// Package archive/tar cannot do this: it keeps sparse maps to itself, limits
// their size, and takes the headers that it does not know for files.
package tarin

import (
	"archive/tar"
	"bufio"
	"errors"
	"fmt"
	"io"
	"maps"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/acl"
	"github.com/hamper-archive/hamper/pack/foreign"
	"github.com/hamper-archive/hamper/pack/internal/member"
)

const (
	recordOverhead = 64 // what a pax record costs beyond its bytes

	bufferSize = 64 << 10
	maxHeaders = 16 << 20 // bytes of each extended header, but for sparse maps
	maxGlobals = 1 << 20  // bytes of the global pax records in force
	// Global records count for every later header, so that a few bytes of input
	// could cost much work. Each header pays for globalsShare bytes of them, and
	// the whole stream may use globalsExcess more.
	globalsShare  = 8 << 10
	globalsExcess = 4 << 20
)

var errCutShort = fmt.Errorf("the tar stream is cut short: %w", io.ErrUnexpectedEOF)

// Options adjust a Reader.
type Options struct {
	MaxWindow int64      // as in package foreign
	Lookup    acl.Lookup // for the names in ACLs
	// Warn hears of what concerns the stream as a whole. With incomplete, files
	// may be missing.
	Warn func(err error, incomplete bool)
}

// A Reader reads members and their stored bytes.
type Reader struct {
	Options
	decoded io.ReadCloser
	in      *bufio.Reader
	left    int64 // unread bytes of the current header's data
	unused  int64 // bytes of that data after those, which Read does not give
	padding int64
	named   map[string]bool // keys of pax records that have been called unknown
	started bool

	globals     map[string]string
	globalsSize int // of their keys and values
	excess      int // see globalsExcess
}

// NewReader reads a tar stream, which may be in a format of package foreign.
// The Reader must be closed.
func NewReader(r io.Reader, o Options) (*Reader, error) {
	in := bufio.NewReaderSize(r, bufferSize)
	head, err := in.Peek(blockSize)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	compressor := foreign.Detect(head)
	if err == nil && (*header)(head).valid() { // a name can begin like anything
		compressor = ""
	}
	decoded, err := compressor.Open(in, foreign.Options{MaxWindow: o.MaxWindow})
	if err != nil {
		return nil, err
	}
	return &Reader{
		Options: o, decoded: decoded, in: bufio.NewReaderSize(&trimmed{r: decoded, warn: o.Warn}, bufferSize),
		globals: map[string]string{}, named: map[string]bool{},
	}, nil
}

// Close releases the decompressor.
func (r *Reader) Close() error { return r.decoded.Close() }

// trimmed turns [foreign.ErrTrailing] into a warning and the end, and repeats
// its first error.
type trimmed struct {
	r    io.Reader
	warn func(error, bool)
	err  error
}

func (t *trimmed) Read(p []byte) (n int, _ error) {
	if t.err != nil {
		return 0, t.err
	}
	if n, t.err = t.r.Read(p); errors.Is(t.err, foreign.ErrTrailing) {
		t.warn(fmt.Errorf("%w; left out", t.err), true)
		t.err = io.EOF
	}
	return n, t.err
}

// Read reads the stored bytes of the current member, without its holes.
func (r *Reader) Read(p []byte) (int, error) {
	if r.left == 0 {
		return 0, io.EOF
	}
	n, err := r.in.Read(p[:min(int64(len(p)), r.left)])
	if r.left -= int64(n); r.left == 0 {
		return n, nil
	}
	return n, cutShort(err)
}

func (r *Reader) readByte() (byte, error) {
	if r.left == 0 {
		return 0, io.EOF
	}
	r.left--
	b, err := r.in.ReadByte()
	return b, cutShort(err)
}

func cutShort(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return errCutShort
	}
	return err
}

func (r *Reader) expect(n int64) { r.left, r.unused, r.padding = n, 0, -n&(blockSize-1) }

// A prelude is what the extended headers before a member say of it.
type prelude struct {
	records    map[string]string
	sparse     sparseMap // from the records
	name, link string
	solarisACL string
}

// Next returns the next member, or io.EOF.
func (r *Reader) Next() (member.Member, error) {
	var p prelude
	for inPrelude := false; ; {
		h, err := r.header(inPrelude)
		if err != nil {
			return member.Member{}, err
		}
		if r.excess += max(r.globalsSize+recordOverhead*len(r.globals)-globalsShare, 0); r.excess > globalsExcess {
			return member.Member{}, fmt.Errorf("%w: global pax records of over %d bytes for many members", format.ErrLimit, globalsShare)
		}
		switch h.kind() {
		case tar.TypeXGlobalHeader:
			if err := r.readGlobals(); err != nil {
				return member.Member{}, err
			}
			continue
		case typeLabel:
			r.Warn(fmt.Errorf("the volume label %q is left out", h.name()), false)
			p, inPrelude = prelude{}, false
			continue
		case tar.TypeXHeader, typeSolarisPAX:
			p.sparse = sparseMap{}
			p.records, err = r.readRecords(&p.sparse)
		case tar.TypeGNULongName:
			p.name, err = r.readAll()
		case tar.TypeGNULongLink:
			p.link, err = r.readAll()
		case typeSolarisACL:
			p.solarisACL, err = r.readAll()
		default:
			return r.member(&h, &p)
		}
		if inPrelude = true; err != nil {
			return member.Member{}, err
		}
	}
}

func (r *Reader) readAll() (string, error) {
	if r.left > maxHeaders {
		return "", errLargeHeader()
	}
	b, err := io.ReadAll(r)
	return string(b), err
}

func errLargeHeader() error {
	return fmt.Errorf("%w: tar headers of over %d bytes", format.ErrLimit, maxHeaders)
}

// header steps to the next header and reads it. Unless one is needed, the
// stream may end instead.
func (r *Reader) header(needed bool) (h header, err error) {
	for _, n := range [...]int64{r.left, r.unused, r.padding} {
		if _, err := io.CopyN(io.Discard, r.in, n); err != nil {
			return h, cutShort(err)
		}
	}
	r.expect(0)
	n, err := io.ReadFull(r.in, h[:])
	if err != nil && !errors.Is(cutShort(err), errCutShort) {
		return h, err
	}
	first := !r.started
	r.started = true
	switch {
	case err == nil && h.valid():
		size, ok := number(h.size())
		if !ok || size < 0 {
			return h, fmt.Errorf("%w: the size of %q is no number", tar.ErrHeader, h.name())
		}
		r.expect(size)
		return h, nil
	case first && (err != nil || !isZero(h[:])):
		return h, fmt.Errorf("not a tar archive: %w", tar.ErrHeader)
	case isZero(h[:]) && !needed:
		if n == 0 {
			r.Warn(errors.New("the tar archive has no end marker, and may have been cut short"), false)
		}
		return h, r.drain(first)
	case err != nil || isZero(h[:]):
		return h, errCutShort
	}
	return h, fmt.Errorf("%w: wrong checksum", tar.ErrHeader)
}

// drain reads what follows the first block of the end marker, so that a
// decompressor checks its checksum and the writer of a pipe is not cut off.
func (r *Reader) drain(empty bool) error {
	flawed, more := false, false
	for i := 0; ; i++ {
		block, err := r.in.Peek(blockSize)
		flawed = flawed || (i == 0 || empty) && !isZero(block)
		if err == nil {
			h := (*header)(block)
			more = more || h.hasMagic() || h.valid()
			_, _ = r.in.Discard(blockSize) // it is in the buffer
			continue
		}
		switch {
		case !errors.Is(err, io.EOF):
		case more:
			r.Warn(errors.New("another tar archive follows the end of the first; left out"), true)
		case flawed && empty: // many a disk image begins with zeros
			return fmt.Errorf("not a tar archive: %w", tar.ErrHeader)
		case flawed:
			r.Warn(errors.New("the second block of the tar archive's end marker is not blank"), false)
		}
		return err
	}
}

// atBoundary reports whether a header or the end comes next.
func (r *Reader) atBoundary() bool {
	block, err := r.in.Peek(blockSize)
	return err != nil || isZero(block) || (*header)(block).valid()
}

func (r *Reader) readGlobals() error {
	records, err := r.readRecords(new(sparseMap))
	if err != nil {
		return err
	}
	r.nameUnknown(records, func(err error) { r.Warn(err, false) })
	maps.Copy(r.globals, records)
	delete(r.globals, "comment") // it says nothing of a member
	r.globalsSize = 0
	for key, value := range r.globals {
		if value == "" {
			delete(r.globals, key)
		}
		r.globalsSize += len(key) + len(value)
	}
	if r.globalsSize > maxGlobals || len(r.globals) > format.MaxAttributes {
		return fmt.Errorf("%w: global pax headers", format.ErrLimit)
	}
	return nil
}
