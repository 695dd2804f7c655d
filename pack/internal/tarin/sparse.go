package tarin

import (
	"archive/tar"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/pack/internal/member"
)

// maxExtents bounds the memory of a map, of 16 bytes for each extent. A file
// with so many has 256 GiB of data or more on a disk with blocks of 4 KiB.
const maxExtents = 1 << 26

var errSparse = errors.New("invalid sparse map")

// A sparseMap gathers extents from a list of offsets and lengths, in turn.
type sparseMap struct {
	extents     []format.Extent
	listed      bool // it has had a number
	wantsLength bool
	offset      int64 // of the latest pair
	end, stored int64 // of the extents so far
}

func (m *sparseMap) add(v int64) error {
	m.listed = true
	if m.wantsLength = !m.wantsLength; m.wantsLength {
		m.offset = v
		return nil
	}
	switch {
	case v == 0:
		return nil
	case v < 0 || m.offset < m.end || v > math.MaxInt64-m.offset:
		return errSparse
	case m.offset == m.end && len(m.extents) > 0:
		m.extents[len(m.extents)-1].Length += v
	case len(m.extents) == maxExtents:
		return fmt.Errorf("%w: a sparse map of over %d extents", format.ErrLimit, maxExtents)
	default:
		m.extents = append(m.extents, format.Extent{Offset: m.offset, Length: v})
	}
	m.end, m.stored = m.offset+v, m.stored+v
	return nil
}

// readSparse makes e sparse if its headers say so, in the old form of GNU tar or
// star, or in one of GNU's three forms for pax. It leaves r at the stored bytes.
func (r *Reader) readSparse(e *member.Member, h *header, p *prelude) (err error) {
	m := &p.sparse
	version := p.records["GNU.sparse.major"] + "." + p.records["GNU.sparse.minor"]
	size := cmp.Or(p.records["GNU.sparse.realsize"], p.records["GNU.sparse.size"])
	switch {
	case h.kind() == tar.TypeGNUSparse:
		*m = sparseMap{}
		e.Size, err = r.readOldMap(m, h)
	case version == "." && !m.listed && size == "":
		return nil
	case version != "." && version != "0.0" && version != "0.1" && version != "1.0":
		return errors.New("unknown version of the sparse format")
	default:
		if e.Size, err = strconv.ParseInt(size, 10, 64); err != nil {
			return errSparse
		}
		if version == "1.0" {
			*m = sparseMap{}
			err = r.readLeadingMap(m)
		}
	}
	if err == nil && (m.wantsLength || m.end > e.Size || m.stored > r.left) {
		err = errSparse
	}
	if surplus := r.left - m.stored; err == nil && surplus > 0 {
		e.Remark(fmt.Errorf("its sparse map has no place for its last %d bytes, which are left out", surplus))
		r.left, r.unused = m.stored, surplus
	}
	e.Sparse, e.Extents = true, m.extents
	return err
}

// readList reads the value of a pax record, which ends where r.left is end, as
// numbers between commas.
func (r *Reader) readList(m *sparseMap, end int64) error {
	if r.left == end+1 {
		_, err := r.readByte()
		return err
	}
	for {
		v, stop, err := r.readDecimal()
		if err != nil || r.left < end || stop != ',' && (stop != '\n' || r.left != end) {
			return malformed(err)
		}
		if err := m.add(v); err != nil || stop == '\n' {
			return err
		}
	}
}

// readLeadingMap reads the map that stands before the data: a count of pairs,
// then the pairs, with a number on each line, and padding to a whole block.
func (r *Reader) readLeadingMap(m *sparseMap) error {
	start := r.left
	line := func() (int64, error) {
		v, stop, err := r.readDecimal()
		if errors.Is(err, io.EOF) || errors.Is(err, errNumber) || err == nil && stop != '\n' {
			err = errSparse
		}
		return v, err
	}
	count, err := line()
	for i := uint64(0); err == nil && i < 2*uint64(count); i++ {
		var v int64
		if v, err = line(); err == nil {
			err = m.add(v)
		}
	}
	if err == nil {
		_, err = io.CopyN(io.Discard, r, (r.left-start)&(blockSize-1))
	}
	return cutShort(err)
}

// readOldMap reads the pairs in h and in the blocks that extend it, which do not
// count as data. It returns the size of the file.
func (r *Reader) readOldMap(m *sparseMap, h *header) (int64, error) {
	const field = 12
	pairs, more, sizeField := h[386:482], h[482] != 0, h[483:495]
	if h.isStar() {
		if pairs, more, sizeField = h[356:452], h[355] != 0, h[452:464]; h[345] != 0 || h[356] == 0 {
			pairs, more = nil, true // later versions have them all in the extension
		}
	}
	size, ok := number(sizeField)
	for block := make([]byte, blockSize); ok; pairs, more = block[:504], block[504] != 0 {
		for ; len(pairs) > 0 && (m.wantsLength || pairs[0] != 0); pairs = pairs[field:] {
			v, ok := number(pairs[:field])
			if !ok {
				return 0, errSparse
			}
			if err := m.add(v); err != nil {
				return 0, err
			}
		}
		if !more {
			return size, nil
		}
		if _, err := io.ReadFull(r.in, block); err != nil {
			return 0, cutShort(err)
		}
	}
	return 0, errSparse
}
