package sector

import (
	"fmt"

	"github.com/hamper-archive/hamper/format"
)

// checkOverlay refuses an input that starts with a whole archive in the place of
// the start of a. That is what writing a smaller archive over a larger one leaves,
// and what a misdirected write leaves: either archive may be the one that is meant.
// head is the archive whose sector was found first. It needs the lock.
func (m *Medium) checkOverlay(a, head *archive) error {
	if m.current != nil || !m.sequence {
		return nil
	}
	id, size := m.wholeBare(a.first.address)
	if head != a && head.first == (mark{0, m.cursor}) && head.count == head.layout.total {
		id, size = head.id.id, head.bytes()
	}
	if size == 0 || id == a.id.id {
		return nil
	}
	return fmt.Errorf("%w: the first %d bytes are the whole archive %v, written over the start of the archive %v; "+
		"copy them out to read the former, or zero them to heal the latter", format.ErrCorrupt, size, id, a.id.id)
}

// wholeBare returns the id and size of the unprotected archive at the cursor, if
// its headers lead to its end before the address limit.
func (m *Medium) wholeBare(limit int64) (id format.ID, size int64) {
	for m.cursor+size < limit {
		h, err := format.ParseHeader(m.peek(m.cursor+size, format.HeaderSize))
		if err != nil || h.Offset != size {
			break
		}
		if size += h.Size(); h.Kind == format.KindEnd {
			return h.Archive, size
		}
	}
	return id, 0
}
