package reference

import (
	"bytes"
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
	leftOut []refusal
	work    int64 // what is left to spend on sectors that need correction
}

// A refusal is a valid sector that was left out.
type refusal struct {
	at  int64
	why error
}

// place returns the part of the input where a's positions say that it stands.
func (a *find) place() (from, to int64) {
	if a.sectors == nil {
		return a.from, a.to
	}
	first, last := a.sectors[0], a.sectors[len(a.sectors)-1]
	size := int64(first.shape.size())
	return a.from - first.position*size, a.to + max(a.total-1-last.position, 0)*size
}

// checkRest refuses an input in which what is outside all archives may be one more.
func (f *finder) checkRest(archives []*find) error {
	for _, r := range f.leftOut {
		if !slices.ContainsFunc(archives, func(a *find) bool {
			from, to := a.place()
			return from <= r.at && r.at < to
		}) {
			return r.why
		}
	}
	if len(archives) == 0 {
		return ErrNotArchive
	}
	if first := archives[0]; first.sectors == nil && first.from > 0 {
		return lost("an unprotected archive does not start with its first header")
	}
	last := archives[len(archives)-1]
	_, end := last.place()
	switch rest := f.input[min(end, int64(len(f.input))):]; {
	case newerSector(rest):
		return fmt.Errorf("%w: sector of version %d", ErrVersion, rest[4])
	case startsWith(rest, sectorMagic) || startsWith(rest, blockMagic):
		return corrupt("the stump of another archive follows")
	case last.sectors == nil && len(bytes.TrimLeft(rest, "\x00")) > 0:
		return corrupt("bytes other than zeros follow an unprotected archive")
	}
	return nil
}

func newerSector(b []byte) bool { return len(b) > 4 && startsWith(b, sectorMagic) && b[4] > 1 }

// readInput reads each archive in the input.
func readInput(input []byte, output *allowance) ([]Archive, error) {
	f := finder{input: input, open: map[identity]*find{}, work: 1<<26 + 4096*int64(len(input))}
	if f.scan(); f.work < 0 {
		return nil, fmt.Errorf("%w: too many false hits", ErrGaveUp)
	}
	if len(f.open) == 0 && newerSector(input) {
		return nil, fmt.Errorf("%w: sector of version %d", ErrVersion, input[4])
	}
	finds := f.archives()
	var archives []Archive
	for _, a := range finds {
		stream := input[a.from:a.to]
		if a.sectors != nil {
			var err error
			if stream, err = assemble(a.sectors); err != nil {
				return nil, err
			}
		}
		archive, err := readStream(stream, a.id, output)
		if err != nil {
			return nil, err
		}
		archives = append(archives, archive)
	}
	if err := f.checkRest(finds); err != nil {
		return nil, err
	}
	return archives, nil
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
			at += last[0].sumAt() // bytes may be missing from the check rows
		} else if headerHolds(rest) {
			size, whole := walkBlocks(rest)
			run := &find{id: [8]byte(rest[8:]), from: int64(at), to: int64(at + size), bytes: int64(size)}
			run.scrap = at != done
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
		f.leftOut = append(f.leftOut, refusal{int64(at), err})
		return
	}
	a := f.open[s.identity]
	if a == nil || a.endsBefore(s) {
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

// endsBefore tells whether s, which has a's identity, starts another archive.
func (a *find) endsBefore(s sector) bool {
	from, _ := a.place()
	beyond := int64(s.at) >= max(from, 0)+a.total*int64(s.shape.size())
	laterRange := int64(s.at)-s.position*int64(s.shape.size()) > max(from, 0)
	afterLast := a.sectors[len(a.sectors)-1].position == a.total-1 && laterRange
	return a.total > 0 && a.positions[s.position] && (beyond || afterLast)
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
			from, to := a.place()
			claims = append(claims, claim{from, to, a.bytes})
		}
	}
	slices.SortStableFunc(kept, func(a, b *find) int { return cmp.Compare(a.from, b.from) })
	return kept
}
