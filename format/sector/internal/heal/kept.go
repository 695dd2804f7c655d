package heal

import (
	"iter"
	"math/bits"
	"slices"
)

// A keptRun is right payloads of one stripe that lie one after another in their span's
// buffer. A bit for each sector finds them, since a span may lose millions.
type keptRun struct {
	places  []uint64 // a bit for each data sector of a stripe of full depth, then for each of parity
	offset  int64
	rebuilt bool // the sectors were lost; or else they are wrong parity, or were read at a later try
}

// find returns how many payloads come before that of a place, and whether the run has it.
func (r *keptRun) find(place int64) (before int, ok bool) {
	word, bit := r.places[place/64], uint64(1)<<(place%64)
	if word&bit == 0 {
		return 0, false
	}
	for _, earlier := range r.places[:place/64] {
		before += bits.OnesCount64(earlier)
	}
	return before + bits.OnesCount64(word&(bit-1)), true
}

// keep stores the payloads that are not nil of the data and the parity of a stripe, which is
// given by its number in the span. A sector that is kept already is not kept again as rebuilt.
// Should the temporary file fail, the error comes when a payload is read.
func (s *spanResult) keep(g *groupResult, stripe int64, data, parity [][]byte, rebuilt bool) {
	i, size := int(stripe-g.group.First), g.group.Layout.Payload()
	run := keptRun{places: make([]uint64, (s.span.Depth+s.span.Parity+63)/64), rebuilt: rebuilt}
	var payloads [][]byte
	for part, shards := range [...][][]byte{data, parity} {
		for k, shard := range shards {
			if shard == nil {
				continue
			}
			place := int64(part)*s.span.Depth + int64(k)
			if _, kept := g.offsetAt(i, place); !kept || !rebuilt {
				run.places[place/64] |= 1 << (place % 64)
				payloads = append(payloads, shard)
			}
		}
	}
	if len(payloads) == 0 {
		return
	}
	total := int64(len(payloads)) * size
	run.offset = s.size.Add(total) - total
	for k, payload := range payloads {
		_, _ = s.payloads.WriteAt(payload, run.offset+int64(k)*size)
	}
	g.kept[i] = append(g.kept[i], run)
}

// read gets the payload of a sector of a group, and reports whether it was kept.
func (s *spanResult) read(g *groupResult, position int64, payload []byte) (kept bool, err error) {
	i, place, ofParity := g.group.Place(position)
	if ofParity {
		place += s.span.Depth
	}
	offset, kept := g.offsetAt(i, place)
	if kept {
		_, err = s.payloads.ReadAt(payload, offset)
	}
	return kept, err
}

// offsetAt returns where the latest payload for a place of the ith stripe is kept.
func (g *groupResult) offsetAt(i int, place int64) (int64, bool) {
	for _, run := range slices.Backward(g.kept[i]) {
		if before, ok := run.find(place); ok {
			return run.offset + int64(before)*g.group.Layout.Payload(), true
		}
	}
	return 0, false
}

// positions yields those of the sectors of a run of the ith stripe.
func (g *groupResult) positions(i int, run keptRun) iter.Seq[int64] {
	return func(yield func(int64) bool) {
		depth := g.group.Span.Depth
		for w, word := range run.places {
			for ; word != 0; word &= word - 1 {
				place := int64(w*64 + bits.TrailingZeros64(word))
				ofParity := place >= depth
				if ofParity {
					place -= depth
				}
				if !yield(g.group.Position(i, place, ofParity)) {
					return
				}
			}
		}
	}
}

// rebuilt returns the positions of the lost sectors that are kept for the ith stripe, ascending.
func (g *groupResult) rebuilt(i int) (positions []int64) {
	for _, run := range g.kept[i] {
		if run.rebuilt {
			positions = slices.AppendSeq(positions, g.positions(i, run))
		}
	}
	slices.Sort(positions)
	return positions
}

// allKept returns the positions of all the sectors that are kept, ascending.
func (g *groupResult) allKept() (positions []int64) {
	for i, runs := range g.kept {
		for _, run := range runs {
			positions = slices.AppendSeq(positions, g.positions(i, run))
		}
	}
	slices.Sort(positions)
	return slices.Compact(positions)
}

func (g *groupResult) keepsAny() bool {
	return slices.ContainsFunc(g.kept, func(runs []keptRun) bool { return len(runs) > 0 })
}
