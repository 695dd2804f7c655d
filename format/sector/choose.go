package sector

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/hamper-archive/hamper/format"
)

// giveUp is how much of a pipe may hold no sign of an archive.
const giveUp = 1 << 30

// next decides what the next archive is. It needs the lock, as does all in this file.
func (m *Medium) next() (*Stream, error) {
	if m.gathering {
		return m.nextGathered()
	}
	previous := m.current
	if previous == nil {
		if a := m.presume(); a != nil {
			return &Stream{m: m, archive: a}, nil
		}
		return m.choose()
	}
	if !m.leave(previous) {
		return nil, io.EOF
	}
	next, err := m.choose()
	end := min(m.scanner.end, m.copies[0].end)
	if next != nil {
		end = next.start
	}
	if next != nil || errors.Is(err, io.EOF) {
		previous.foreign = max(end-previous.start-previous.room(), 0)
	}
	return next, err
}

func (m *Medium) nextGathered() (*Stream, error) {
	if err := m.scanWhile(func() bool { return true }); err != nil {
		return nil, err
	}
	if a := m.pick(); a != nil {
		m.pending = m.pending[1:]
		return &Stream{m: m, archive: a}, nil
	}
	return nil, m.nothing()
}

// leave moves the cursor past a stream, and reports whether more may follow.
func (m *Medium) leave(s *Stream) bool {
	a := s.archive
	if a == nil {
		m.cursor = s.start + s.end
		m.pending = slices.DeleteFunc(m.pending, func(b *archive) bool {
			if b.middle() < m.cursor { // b is stored inside s
				m.retire(b)
			}
			return b.finished
		})
		return s.end != 0
	}
	if !m.sequence {
		s.foreign = max(m.surplus(&a.layout), 0)
		return false
	}
	_ = m.scanWhile(func() bool { // the error stays in m.err
		a.drop(a.highest)
		return m.scanner.at < a.implied().end+lookAhead
	})
	m.retire(a)
	if end := a.startBy(a.first) + a.layout.total*a.id.size(); a.seen().end <= end && end < a.implied().end && m.isSeam(end) {
		a.last = mark{a.layout.total - 1, end - a.id.size()} // the last sector seen was a misdirected write
	}
	m.cursor = a.seen().end
	atSeam := m.isSeam(a.implied().end)
	m.pending = slices.DeleteFunc(m.pending, func(b *archive) bool {
		if a.covers(b, m.scanner.end, atSeam) {
			m.retire(b)
		}
		return b.finished
	})
	return true
}

// surplus returns by how many bytes the first copy is longer than an archive.
func (m *Medium) surplus(l *layout) (n int64) {
	if l.length == 0 {
		return 0
	}
	if m.numbered == nil {
		return m.copies[0].end - l.total*l.size()
	}
	for number, i := range m.numbered {
		if number <= l.volumes() {
			n += max(m.disk.volumes[i].Size-l.describe().VolumeBytes(number), 0)
		}
	}
	return n
}

// retire lets later sectors with the identity of a start another archive.
func (m *Medium) retire(a *archive) {
	if a.finished = true; m.found[a.id] == a {
		delete(m.found, a.id)
	}
}

// choose finds the archive at or after the cursor.
func (m *Medium) choose() (*Stream, error) {
	head := m.peek(m.cursor, format.HeaderSize)
	h, err := format.ParseHeader(head)
	if err != nil && !errors.Is(err, format.ErrNotArchive) && !errors.Is(err, format.ErrCorrupt) {
		return nil, err
	}
	startsBare := err == nil && h.Offset == 0
	m.scanner.skipTo(m.cursor)
	if startsBare && len(m.copies) == 1 && m.surelyBare(h) {
		return &Stream{m: m, start: m.cursor}, nil
	}
	for {
		if err := m.scanWhile(m.undecided); err != nil {
			return nil, err
		}
		found := m.pending
		a := m.pick()
		if a != nil && m.expects(a) {
			if err := m.checkOverlay(a, found[0]); err != nil {
				return nil, err
			}
		}
		if a != nil && a.inVolumes() && len(m.copies) == 1 {
			return m.claimVolumes(a)
		}
		if a != nil && m.expects(a) || len(m.copies) > 1 {
			return m.claim(a)
		}
		if newer(head) && m.cursor == m.tail() && (a == nil || !a.startsWith(head)) {
			if a == nil && m.lookCloser() {
				continue
			}
			return nil, versionError(head[versionAt])
		}
		if a != nil && m.refusal != nil && a.implied().start > m.tail() && bytes.HasPrefix(m.peek(m.tail(), headerSize), []byte(magic)) {
			return nil, m.refusal // of an archive before a, which must not be passed over
		}
		if start, ok := m.bareBefore(a); ok && (a != nil || m.refusal == nil || startsBare) {
			return &Stream{m: m, start: start}, nil
		}
		switch {
		case a != nil:
			return m.claim(a)
		case m.lookCloser():
			continue
		case m.scanned || m.current == nil && m.cursor > giveUp:
			return nil, m.nothing()
		}
		m.cursor = m.scanner.at - rewind*maxSize
		m.scanner.last = max(m.scanner.last, m.cursor)
		m.discard(m.cursor)
	}
}

// lookCloser starts a scan that has found nothing again, if stepping over read
// errors by whole pages may have hidden every small sector.
func (m *Medium) lookCloser() bool {
	if !m.scanned || m.current != nil || m.refusal != nil || !m.in.refine(minSize) {
		return false
	}
	m.scanner, m.scanned = newScanner(m.in, m.copies[0]), false
	return true
}

// surelyBare reports whether the first block of an unprotected archive, at the
// cursor, can be believed without a full scan. It could also be stale, or the
// payload of a sector that has lost its header.
func (m *Medium) surelyBare(h format.Header) bool {
	if m.ofPrevious(h, m.cursor) || m.tape == nil && m.current == nil && !m.bareEnd(nil) {
		return false
	}
	_ = m.scanWhile(func() bool { return m.scanner.at < m.cursor+batchBytes }) // the error stays in m.err
	return !slices.ContainsFunc(m.pending, func(a *archive) bool {
		return m.expects(a) || a.owns(h, m.cursor)
	})
}

// owns reports whether a block header at an address before the first sector
// seen is part of the damaged start of a.
func (a *archive) owns(h format.Header, address int64) bool {
	start := a.startBy(a.first)
	cut := start == address-headerSize || max(start, a.startBy(a.last)) < address
	return h.Archive == a.id.id && (h.Offset != 0 || !a.m.due(address) || cut)
}

// startsWith reports whether head, at the cursor, is the damaged start of a, and
// not that of something else in which a is stored.
func (a *archive) startsWith(head []byte) bool {
	m := a.m
	return 2*a.bytes() >= m.scanner.at-m.cursor ||
		a.implied().start < m.cursor && len(head) >= headerSize && bytes.HasPrefix(head[idAt:], a.id.id[:])
}

// newer reports whether head looks like a sector of a later format version.
func newer(head []byte) bool {
	return len(head) > versionAt && bytes.HasPrefix(head, []byte(magic)) && head[versionAt] > format.Version
}

// undecided reports whether more must be scanned before an archive is chosen.
func (m *Medium) undecided() bool {
	switch ahead := m.scanner.at - m.cursor; {
	case m.tape == nil || ahead < lookAhead:
		return true
	case len(m.pending) == 0 || ahead >= 4*lookAhead:
		return false
	}
	return !slices.ContainsFunc(m.pending, func(a *archive) bool { return a.bytes() >= lookAhead })
}

// pick returns the pending archive that comes next, and makes it the first.
func (m *Medium) pick() *archive {
	if !m.sequence && !m.gathering {
		m.pending = slices.DeleteFunc(m.pending, func(a *archive) bool { return a.count == 0 })
		slices.SortStableFunc(m.pending, func(a, b *archive) int { return cmp.Compare(b.bytes(), a.bytes()) })
	}
	for ; len(m.pending) > 0; m.pending = m.pending[1:] {
		b := m.pending[0]
		if b.count > 0 && (!m.sequence || !m.swallowed(b)) {
			return b
		}
		m.retire(b)
	}
	return nil
}

// swallowed reports whether b is only damage to a pending archive, which is not
// itself stale sectors in a third.
func (m *Medium) swallowed(b *archive) bool {
	var host *archive
	for _, a := range m.pending {
		if a.swallows(b) && (host == nil || a.bytes() > host.bytes()) {
			host = a
		}
	}
	return host != nil && !slices.ContainsFunc(m.pending, func(a *archive) bool { return a.encloses(host) })
}

// claim gives out the first pending archive.
func (m *Medium) claim(a *archive) (*Stream, error) {
	if a == nil {
		return nil, fmt.Errorf("%w with protection, so copies cannot be merged", format.ErrNotArchive)
	}
	m.pending = m.pending[1:]
	for i := 0; i < len(m.copies) && len(m.copies) > 1; i++ {
		for _, b := range m.pending {
			if b.perCopy[i] > a.perCopy[i] {
				return nil, fmt.Errorf("%w: %v and %v", ErrDifferent, a.id.id, b.id.id)
			}
		}
		// A file without a single sector may be anything, and must not be overwritten.
		if a.perCopy[i] == 0 {
			return nil, fmt.Errorf("%w: file %d holds no sector of %v", ErrDifferent, i+1, a.id.id)
		}
	}
	if m.current != nil {
		a.origin = max(min(m.tail(), a.first.address), m.cursor)
	}
	return &Stream{m: m, archive: a, start: a.origin}, nil
}

// tail returns the address where the previous archive should end.
func (m *Medium) tail() int64 {
	if m.current != nil && m.current.archive != nil {
		return max(m.current.archive.implied().end, m.cursor)
	}
	return m.cursor
}

// expects reports whether the range of a starts where the next archive should,
// by its first sector or, since that may be a misdirected write, by its last.
func (m *Medium) expects(a *archive) bool {
	return m.due(a.startBy(a.first)) || m.due(a.startBy(a.last))
}

// due reports whether the next archive should start at an address.
func (m *Medium) due(address int64) bool { return address == m.cursor || address == m.tail() }

// bareEnd reports whether the file ends with the end block of an unprotected
// archive, and if inner is not nil, of one that inner is stored in.
func (m *Medium) bareEnd(inner *archive) bool {
	at := m.copies[0].end - format.EndSize
	if m.disk == nil || at < m.cursor {
		return false
	}
	h, err := format.ParseHeader(m.peek(at, format.HeaderSize))
	return err == nil && h.Kind == format.KindEnd &&
		(inner == nil || h.Archive != inner.id.id && at-h.Offset <= inner.first.address)
}

// bareBefore looks for an unprotected archive between the cursor and a, which
// may be nil, and returns where it starts.
func (m *Medium) bareBefore(a *archive) (int64, bool) {
	if a != nil && m.current == nil && m.bareEnd(a) {
		return m.cursor, true
	}
	if tail := m.tail(); a != nil && a.first.address < tail {
		if h, ok := m.firstBlockAt(tail); ok && !a.owns(h, tail) {
			return tail, true
		}
	}
	limit := min(m.scanner.at, m.scanner.end)
	if a != nil {
		limit = a.first.address
	}
	for at := m.cursor; at < limit && m.err == nil; at += batchBytes {
		b := m.peek(at, min(batchBytes+format.HeaderSize-1, limit-at))
		for from := 0; ; from++ {
			i := format.FindHeader(b[from:])
			if i < 0 {
				break
			}
			from += i
			h, err := format.ParseHeader(b[from:])
			switch address := at + int64(from); {
			case err != nil || a != nil && a.owns(h, address) || m.ofPrevious(h, address):
			case m.current == nil && a != nil && address >= a.implied().start && h.Offset != address-m.cursor:
				// It is in a file that a stores, which the damage has uncovered.
			case m.current == nil:
				return m.cursor, true
			case h.Offset == 0:
				return address, true
			default:
				return min(m.tail(), address), true
			}
		}
	}
	return 0, false
}

// ofPrevious reports whether a block header is part of the damaged remains of
// the previous, protected archive.
func (m *Medium) ofPrevious(h format.Header, address int64) bool {
	if m.current == nil || m.current.archive == nil {
		return false
	}
	if h.Archive == m.current.archive.id.id {
		return h.Offset != 0 || address != m.tail()
	}
	return address < m.tail() && (h.Offset != 0 || m.isSeam(m.tail()))
}

// isSeam reports whether the input ends at an address, or an archive starts there.
func (m *Medium) isSeam(address int64) bool {
	if address == m.scanner.end || slices.ContainsFunc(m.pending, func(a *archive) bool { return a.implied().start == address }) {
		return true
	}
	_, ok := m.firstBlockAt(address)
	return ok
}

// firstBlockAt returns the header at an address that has been scanned, if a
// stream of blocks starts there.
func (m *Medium) firstBlockAt(address int64) (format.Header, bool) {
	if address >= m.scanner.at {
		return format.Header{}, false
	}
	h, err := format.ParseHeader(m.peek(address, format.HeaderSize))
	return h, err == nil && h.Offset == 0
}

// nothing explains why no archive, or no further one, was found.
func (m *Medium) nothing() error {
	if m.current == nil {
		return m.noArchive()
	}
	if a := m.current.archive; m.gathering || a != nil && a.layout.length == 0 {
		return io.EOF
	}
	// What follows a protected archive is damage like any other, unless it looks
	// like the stump of one more. An unprotected one may only be padded.
	rest := m.peek(m.tail(), batchBytes)
	stump := bytes.HasPrefix(rest, []byte(magic)) || bytes.HasPrefix(rest, []byte(format.BlockMagic))
	if stump || m.current.archive == nil && len(bytes.TrimLeft(rest, "\x00")) > 0 {
		if m.refusal != nil {
			return m.refusal
		}
		return fmt.Errorf("%w: the bytes that follow the archive at offset %d are no whole archive", format.ErrCorrupt, m.tail())
	}
	return io.EOF
}

func (m *Medium) noArchive() error {
	if m.refusal != nil {
		return m.refusal
	}
	if m.readErrors() > 0 {
		_, cause := m.disk.errors()
		return fmt.Errorf("no archive in what could be read: %w", cause)
	}
	return format.ErrNotArchive
}
