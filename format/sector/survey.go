package sector

import (
	"bytes"
	"context"
	"errors"
	"fmt"

	"github.com/hamper-archive/hamper/format"
)

// maxPending bounds the archives that are told apart in one input.
const maxPending = 1 << 16

// ErrDifferent is the class of errors about copies that are not of one archive.
var ErrDifferent = errors.New("the copies are of different archives")

// advance scans a little more of the input. It needs the lock, as does all in
// this file but survey.
func (m *Medium) advance() error {
	if err := context.Cause(m.ctx); err != nil {
		return err
	}
	for limit := m.scanner.at + batchBytes; m.scanner.at < limit && !m.scanner.done(); {
		if f, ok := m.scanner.step(); ok {
			if err := m.add(f); err != nil {
				return err
			}
		}
	}
	switch {
	case m.scanner.err != nil:
		return m.scanner.err
	case !m.scanner.done():
	case m.copy+1 < len(m.copies):
		m.copy++
		m.scanner = newScanner(m.in, m.copies[m.copy])
	default:
		m.scanned = true
	}
	return nil
}

// scanWhile scans until the input ends or more returns false.
func (m *Medium) scanWhile(more func() bool) error {
	for m.err == nil && !m.scanned && more() {
		m.err = m.advance()
	}
	return m.err
}

// survey stops presuming where the sectors are, and scans the whole input.
func (a *archive) survey() error {
	a.m.mu.Lock()
	defer a.m.mu.Unlock()
	if err := a.m.scanWhile(func() bool { return true }); err != nil || !a.presumed {
		return err
	}
	a.presumed = false
	a.m.fixes.close()
	return nil
}

// add files a sector under its archive.
func (m *Medium) add(f find) error {
	h, err := parseHeader(f.sector)
	if err != nil {
		m.refusal = err
		return nil
	}
	a := m.found[h.identity]
	if a == nil || m.sequence && a.over(f.address) && (a.beginsAgain(mark{h.position, f.address}) || !a.layout.admits(h)) {
		if len(m.pending) == maxPending {
			return fmt.Errorf("%w: more than %d archives in one input", format.ErrLimit, maxPending)
		}
		a = m.newArchive(h.identity)
		m.found[h.identity], m.pending = a, append(m.pending, a)
	}
	return a.add(h, f)
}

// beginsAgain reports whether a sector repeats a position as part of a later
// range. If its range starts no later, what was seen first was a misdirected write.
func (a *archive) beginsAgain(at mark) bool {
	return (at.position < a.floor || a.atlas.has(at.position)) && a.startBy(at) > a.first.address
}

func (a *archive) add(h header, f find) error {
	m, l := a.m, a.layout
	if l.length == 0 && h.length != 0 {
		l = newLayout(h.geometry, h.length)
	}
	switch {
	case l.admits(h):
		a.layout = l
	case l.total > maxSectors || a.layout.length == 0:
		m.refusal = errSectorLimit
		return nil
	case m.copy > 0:
		return fmt.Errorf("%w: they share the id %v, but not their length", ErrDifferent, h.id)
	default:
		return nil
	}
	if a.perCopy == nil {
		a.perCopy = make([]int64, len(m.copies))
	}
	a.perCopy[m.copy]++

	earlier, repeated := a.atlas.find(h.position)
	if repeated {
		a.noteAgain(mark{h.position, f.address})
	}
	switch {
	case h.position < a.floor:
		return nil
	case !repeated:
		a.note(mark{h.position, f.address})
	case earlier < m.copies[m.copy].start:
		return a.compare(f, earlier)
	case m.tape == nil && f.address != a.home(h.position):
		return nil
	}
	a.atlas.put(h.position, f.address)
	a.noteMended(h.position, f.bits)
	return nil
}

// compare makes sure that two copies agree on a sector. Archives packed with a
// fixed id can differ in nothing but their contents.
func (a *archive) compare(f find, earlier int64) error {
	other := make([]byte, len(f.sector))
	if _, _, err := a.m.in.read(other, earlier); err != nil {
		return err
	}
	if _, ok := a.sealer.mend(other, searchTrials); ok && !bytes.Equal(other, f.sector) {
		return fmt.Errorf("%w: they share the id %v, but not their contents", ErrDifferent, a.id.id)
	}
	return nil
}

// presume returns the archive that fills the input exactly, if the first and
// last sectors say so. That spares an undamaged archive the scan.
func (m *Medium) presume() *archive {
	end := m.copies[0].end
	head := m.peek(0, headerSize)
	if m.disk == nil || len(m.copies) > 1 || len(head) < headerSize || !shape(head[shapeAt]).valid() {
		return nil
	}
	sealer := newSealer(shape(head[shapeAt]))
	size := sealer.size()
	if end%size != 0 {
		return nil
	}
	var ends [2]header
	for i, address := range []int64{0, end - size} {
		sector := m.peek(address, size)
		if int64(len(sector)) < size {
			return nil
		}
		_, ok := sealer.mend(sector, searchTrials)
		h, err := parseHeader(sector)
		if !ok || err != nil {
			return nil
		}
		ends[i] = h
	}
	a := m.newArchive(ends[1].identity)
	a.layout, a.presumed = newLayout(a.id.geometry, ends[1].length), true
	l := &a.layout
	if ends[0].identity != a.id || ends[0].position != 0 || l.total != end/size || ends[1].position != l.total-1 || !l.admits(ends[1]) {
		return nil
	}
	for i, v := range m.disk.volumes {
		if v.Number != 0 && (v.Number != i+1 || len(m.numbered) != l.volumes() || v.Size != l.describe().VolumeBytes(v.Number)) {
			return nil
		}
	}
	m.found[a.id], m.sequence = a, false
	m.disk.refine(size)
	return a
}

// peek returns up to n bytes of input. An error is kept for the next scan.
func (m *Medium) peek(address, n int64) []byte {
	b := make([]byte, max(min(n, m.copies[0].end-address), 0))
	got, _, err := m.in.read(b, address)
	if m.err == nil {
		m.err = err
	}
	return b[:got]
}
