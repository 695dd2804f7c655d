package walk

import (
	"math/rand/v2"

	"github.com/hamper-archive/hamper/codecs/registry"
	"github.com/hamper-archive/hamper/format"
)

// The seek table tells how far one data block is from the next. Between them lies an
// entries block, whose records the index repeats. This file makes that block anew,
// and so learns where the first data block ends, even if no header is left near it.

// tables cuts the records of the index into those of each chunk.
type tables struct {
	rows       []format.Location // of the chunk before the one in hand, and onward
	encoder    *registry.Encoder
	shortfalls map[int64]int

	table        format.TableBuilder
	length       int64 // of the pieces in table
	unsure       bool  // the chunk's entries block may be larger than table makes it
	unsureOfNext bool
}

// skip is for records that are lost. They may be of the chunk in hand, or of the next.
func (t *tables) skip() { t.unsure, t.unsureOfNext = true, true }

func (t *tables) add(r *format.Record) {
	for len(t.rows) > 1 {
		start := t.rows[1].Position
		end := start + int64(t.rows[1].Length)
		switch {
		case r.Position > end || r.Position == end && r.Length > 0:
			t.finish()
		case r.Position < start && r.Position+r.Length <= start:
			return
		case r.Position < start:
			cut(r, start-r.Position)
		case r.Position+r.Length > end:
			head := cut(r, end-r.Position)
			t.unsure = t.unsure || r.Withdrawn
			t.addPiece(&head)
		default:
			// An entry without bytes between two chunks may be in either, or in an entries
			// block of its own. It is counted to the first, which can only seem larger.
			t.unsure = t.unsure || r.Withdrawn || r.Length == 0 && r.Position == start
			t.unsureOfNext = r.Position == end
			t.addPiece(r)
			return
		}
	}
}

func (t *tables) addPiece(r *format.Record) {
	t.unsure = t.unsure || t.table.Room(&r.Entry) < max(1, len(r.Extents)) || t.table.Add(r) != nil
	t.length += r.Length
}

// finish notes the shortfall of the data block before the chunk in hand, and moves on.
func (t *tables) finish() {
	if len(t.rows) < 2 {
		return
	}
	data, next := t.rows[0], t.rows[1]
	room := next.Offset - data.Offset - 2*format.HeaderSize - int64(data.Length) // for the table, if data is stored
	if !t.unsure && t.length == int64(next.Length) && next.Position == data.Position+int64(data.Length) && room > 0 {
		if raw := int64(len(t.table.Append(nil, 0))); room == raw { // no table takes more
			t.shortfalls[data.Offset] = 0
		} else if most := t.largest() - room; most >= 0 {
			t.shortfalls[data.Offset] = int(most) + 1
		}
	}
	t.table.Reset()
	t.rows, t.length, t.unsure, t.unsureOfNext = t.rows[1:], 0, t.unsureOfNext, false
}

// largest estimates the most that the table takes when it is compressed. That depends
// a little on the checksum in it, which is unknown.
func (t *tables) largest() (most int64) {
	const trials, margin = 4, 8
	checksums := rand.NewPCG(1, 1)
	for range trials {
		encoded, _ := t.encoder.Encode(nil, t.table.Append(nil, checksums.Uint64())) // it takes any bytes
		most = max(most, int64(len(encoded.Data)))
	}
	return most + margin
}
