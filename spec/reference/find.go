package reference

import (
	"cmp"
	"fmt"
	"slices"
)

// A find is something in the input that may be an archive: the sectors of one
// identity, or a run of blocks.
type find struct {
	id       [8]byte
	from, to int64 // the part of the input where it was found
	bytes    int64 // how much of it is there

	sectors   []sector
	positions map[int64]bool
	total     int64 // sectors in all, once one has given the length

	scrap bool // blocks that may be the payload of a damaged sector
}

// A finder goes through the input once.
type finder struct {
	input   []byte
	finds   []*find
	open    map[identity]*find
	refusal error // why the first valid sector that was left out was
	work    int64 // what is left to spend on sectors that need correction
}

// findStreams returns the block stream of each archive in the input.
func findStreams(input []byte) ([][]byte, error) {
	f := finder{input: input, open: map[identity]*find{}, work: 1<<26 + 4096*int64(len(input))}
	f.scan()
	if f.work < 0 {
		return nil, fmt.Errorf("%w: too many false hits", ErrGaveUp)
	}
	if len(f.open) == 0 && len(input) > 4 && startsWith(input, sectorMagic) && input[4] > 1 {
		return nil, fmt.Errorf("%w: %d", ErrVersion, input[4])
	}
	var streams [][]byte
	for _, a := range f.archives() {
		stream := input[a.from:a.to]
		if a.sectors != nil {
			var err error
			if stream, err = assemble(a.sectors); err != nil {
				return nil, err
			}
		}
		streams = append(streams, stream)
	}
	if len(streams) == 0 {
		return nil, cmp.Or(f.refusal, ErrNotArchive)
	}
	return streams, nil
}

func (f *finder) scan() {
	var last []shape // of the last valid sector, if any
	done := 0        // the end of the last find
	for at := 0; at < len(f.input) && f.work >= 0; at++ {
		rest := f.input[at:]
		var shapes []shape
		if startsWith(rest, sectorMagic) && len(rest) > 6 {
			shapes = append([]shape{shape(rest[6])}, last...)
		} else if len(last) > 0 && (at-done)%last[0].size() == 0 {
			shapes = last
		}
		if b := f.sectorAt(at, slices.Compact(shapes)...); b != nil {
			last = []shape{shape(b[6])}
			for before := done + (at-done)%len(b); before < at; before += len(b) {
				if b := f.sectorAt(before, last...); b != nil {
					f.add(b, before)
				}
			}
			f.add(b, at)
			done = at + len(b)
			at = done - 1
		} else if headerHolds(rest) {
			size, whole := walkBlocks(rest)
			run := &find{id: [8]byte(rest[8:]), from: int64(at), to: int64(at + size), bytes: int64(size)}
			run.scrap = !whole && at != done
			f.finds = append(f.finds, run)
			if whole {
				done = at + size
				at = done - 1
			}
		}
	}
}

// sectorAt returns the valid sector of one of the shapes at a place, or nil.
func (f *finder) sectorAt(at int, shapes ...shape) []byte {
	for _, s := range shapes {
		if !s.valid() || s.size() > len(f.input)-at {
			continue
		}
		b, trials := s.correct(f.input[at : at+s.size()])
		f.work -= int64(256+trials) * int64(s.size())
		if b != nil {
			return b
		}
	}
	return nil
}

// add gives a valid sector to its archive.
func (f *finder) add(b []byte, at int) {
	s, err := parseSector(b, at)
	if err != nil {
		f.refusal = cmp.Or(f.refusal, err)
		return
	}
	a := f.open[s.identity]
	if a == nil || a.positions[s.position] && int64(len(a.positions)) == a.total {
		a = &find{id: s.id, from: int64(at), positions: map[int64]bool{}}
		f.open[s.identity] = a
		f.finds = append(f.finds, a)
	}
	a.sectors = append(a.sectors, s)
	a.positions[s.position] = true
	a.to = int64(at + len(b))
	a.bytes += int64(len(b))
	if s.length > 0 {
		a.total = s.layout(s.length).total
	}
}

// walkBlocks follows the headers from the start of b. It returns the size of
// the run, and whether it is a stream from offset 0 to an end block.
func walkBlocks(b []byte) (size int, whole bool) {
	for headerHolds(b[size:]) && le.Uint64(b[size+16:]) == uint64(size) {
		h := b[size:]
		n := headerSize + int64(le.Uint32(h[32:])) + int64(le.Uint32(h[36:]))
		if n > int64(len(h)) {
			break
		}
		if size += int(n); h[5] == kindEnd {
			return size, true
		}
	}
	return min(size+headerSize, len(b)), false // with the header that ended the run
}

// archives returns the finds that are not stale, in the order of the input.
func (f *finder) archives() []*find {
	protected := map[[8]byte]bool{}
	for g := range f.open {
		protected[g.id] = true
	}
	type claim struct{ from, to, bytes int64 }
	var claims []claim
	var kept []*find
	bySize := slices.Clone(f.finds)
	slices.SortStableFunc(bySize, func(a, b *find) int { return cmp.Compare(b.bytes, a.bytes) })
	for _, a := range bySize {
		stale := slices.ContainsFunc(claims, func(c claim) bool {
			return c.bytes > a.bytes && c.from <= a.from && a.to <= c.to
		})
		if stale || a.scrap && protected[a.id] {
			continue
		}
		kept = append(kept, a)
		if a.sectors != nil {
			first, last := a.sectors[0], a.sectors[len(a.sectors)-1]
			size := int64(first.shape.size())
			after := max(a.total-1-last.position, 0)
			claims = append(claims, claim{a.from - first.position*size, a.to + after*size, a.bytes})
		}
	}
	slices.SortStableFunc(kept, func(a, b *find) int { return cmp.Compare(a.from, b.from) })
	return kept
}
