package sector

import (
	"bytes"
	"slices"
	"time"

	"github.com/hamper-archive/hamper/format/buffer"
)

// slowSector is the time to get one sector beyond which a medium is taken to be
// seeking, and is better read from end to end.
const slowSector = 100 * time.Microsecond

// pass reads all the sectors of a gang, and in each stripe that has enough of
// them, rebuilds the lost and recomputes the parity.
func (a *archive) pass(r *rig, l *layout, f *spanFix, g gang, fix *gangFix) error {
	load := func(b *batch) error {
		if err := a.load(b); err != nil {
			return err
		}
		fix.suspect = fix.suspect || b.suspect
		if f.gangs > 2 && a.m.disk != nil && b.waited > slowSector*time.Duration(len(b.positions)) {
			f.warm.Do(func() { a.warm(l, f.span) })
		}
		return nil
	}
	if err := r.sumData(l, f.span, g, load); err != nil {
		return err
	}
	r.list(l, f.span, g, extent{0, f.span.parity}, true)
	if err := load(&r.batch); err != nil {
		return err
	}
	for i := range r.rows {
		if err := r.restore(l, f, g, i, fix); err != nil {
			return err
		}
	}
	return nil
}

// warm reads a span from end to end, for the system's cache to serve the passes,
// whose sectors lie all over it. Errors show again when the sectors are needed.
func (a *archive) warm(l *layout, s span) {
	for _, e := range l.extents(s) {
		_ = a.each(e, func([]byte) error { return nil })
	}
}

// restore finishes the ith stripe of a gang, whose data is summed and whose
// parity is in the batch.
func (r *rig) restore(l *layout, f *spanFix, g gang, i int, fix *gangFix) error {
	s, t, stored := f.span, &r.stripes[i], r.shards(l, i)
	data := make([][]byte, len(t.lost))
	for _, shard := range stored {
		t.lost = append(t.lost, shard == nil)
	}
	fix.margins[i] = len(stored)
	for _, gone := range t.lost {
		if gone {
			fix.margins[i]--
		}
	}
	if fix.margins[i] < 0 || len(stored) == 0 {
		return nil
	}
	r.spare = buffer.Resize(r.spare, len(stored)*int(l.payload()))
	spare := slices.Collect(slices.Chunk(r.spare, int(l.payload())))
	used := 0
	for k := range data {
		if t.lost[k] {
			data[k], used = spare[used], used+1
		}
	}
	if err := r.coder.Solve(&t.Sum, data, stored, t.lost); err != nil {
		return err
	}
	r.coder.Add(&t.Sum, 0, data)
	for k, shard := range data {
		if shard != nil {
			position := l.position(s.first + s.member(g.start+int64(i), int64(k)))
			fix.rebuilt = append(fix.rebuilt, position)
			f.keep(fix, position, shard)
		}
	}
	r.coder.Parity(&t.Sum, spare)
	for k, shard := range spare {
		position := r.positions[r.rows[i][k]]
		switch {
		case stored[k] == nil:
			fix.rebuilt = append(fix.rebuilt, position)
		case !bytes.Equal(stored[k], shard):
			fix.wrong = append(fix.wrong, position)
		default:
			continue
		}
		f.keep(fix, position, shard)
	}
	return nil
}
