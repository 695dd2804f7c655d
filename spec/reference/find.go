package reference

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
)

// An interval is the addresses of an input from one up to, but without, another.
type interval struct{ from, to int64 }

func (s interval) size() int64 { return s.to - s.from }

func (s interval) overlap(o interval) int64 { return max(min(s.to, o.to)-max(s.from, o.from), 0) }

func (s interval) has(address int64) bool { return s.from <= address && address < s.to }

// A find is a valid sector, a block header whose checksum holds, or a marker of
// armor. One of the fields sector, leftOut, block and marker is set.
type find struct {
	interval        // with a block's body, if its checksum holds
	checked  int64  // the address up to which nothing else is found
	header   []byte // after Hamming correction; a marker with the digits of the id
	id       [8]byte
	part     int  // how many of the input's parts start before it
	damaged  bool // it is a sector that only a Recovery has found

	sector  *sector
	leftOut error
	block   *block
	marker  *marker
}

// whole returns the addresses of x, with check rows in which another find lies.
func (x *find) whole() interval {
	if x.sector != nil {
		return interval{x.from, x.from + int64(x.sector.shape.size())}
	}
	return x.interval
}

// findAll returns the finds of an input, by address. It also tries the places of some sectors that may be valid.
func findAll(input []byte, likely []*find) ([]*find, error) {
	f := finder{input: input, tried: map[trial]bool{}, work: 1<<26 + 4096*int64(len(input))}
	for _, x := range likely {
		f.try(trial{x.from, x.sector.shape})
	}
	f.findSectors()
	f.findBlocks()
	finds := f.outermost()
	if f.findAfterEnds(finds) {
		finds = f.outermost()
	}
	if f.work < 0 {
		return nil, fmt.Errorf("%w: too many false hits", ErrGaveUp)
	}
	return finds, nil
}

// outermost returns the finds and the markers that lie inside no other, by address.
func (f *finder) outermost() (outermost []*find) {
	input := f.input
	all := slices.Concat(f.finds, findMarkers(input))
	rank := func(x *find) int64 { // Of the finds at one address, a sector whose shape needed no correcting comes first, then the longest.
		if x.sector != nil && x.header[6] == input[x.from+6] {
			return math.MaxInt64
		}
		return x.to
	}
	slices.SortStableFunc(all, func(a, b *find) int { return cmp.Or(cmp.Compare(a.from, b.from), cmp.Compare(rank(b), rank(a))) })

	begun, textStart := false, int64(0)
	for _, x := range all {
		if len(outermost) > 0 {
			last := outermost[len(outermost)-1]
			if x.from < last.checked || x.from < last.to && isFollowed(last, all) && (x.sector == nil || x.sector.shape != last.sector.shape) {
				continue
			}
			last.to = min(last.to, x.from) // a sector may have lost its check rows
		}
		if outermost = append(outermost, x); x.marker != nil {
			if x.marker.begins {
				textStart = x.from
			}
			x.marker.headless, x.marker.textStart, begun = !x.marker.begins && !begun, textStart, x.marker.begins
		}
	}
	return outermost
}

// endsArchive tells whether x is a last sector, an end block or an end marker.
func (x *find) endsArchive() bool {
	if s := x.sector; s != nil {
		return s.length > 0 && s.position == s.layout(s.length).total-1
	}
	return x.block != nil && x.block.kind == kindEnd || x.marker != nil && !x.marker.begins
}

// isFollowed tells whether x is a sector, and one of its shape stands right after it.
func isFollowed(x *find, all []*find) bool {
	return x.sector != nil && slices.ContainsFunc(all, func(y *find) bool { return y.from == x.to && y.sector != nil && y.sector.shape == x.sector.shape })
}

// occurrences returns every address at which b has the text.
func occurrences(b []byte, text string) (addresses []int64) {
	for at := 0; ; at++ {
		i := bytes.Index(b[at:], []byte(text))
		if i < 0 {
			return addresses
		}
		at += i
		addresses = append(addresses, int64(at))
	}
}

type finder struct {
	input []byte
	finds []*find
	tried map[trial]bool
	work  int64 // what is left to spend on checksums and on sectors that need correction
}

// A trial is a place where a sector of some shape may stand.
type trial struct {
	at    int64
	shape shape
}

// findSectors tries each magic under the shape that follows it and under those
// of the valid sectors, then the ends of the input under any shape, and then the places in
// line with each valid sector.
func (f *finder) findSectors() {
	magics, shapes := occurrences(f.input, sectorMagic), map[shape]bool{}
	var failed []int64
	for _, at := range magics {
		if at+6 < int64(len(f.input)) && f.try(trial{at, shape(f.input[at+6])}) {
			shapes[shape(f.input[at+6])] = true
		} else {
			failed = append(failed, at)
		}
	}
	for _, s := range slices.Sorted(maps.Keys(shapes)) {
		for _, at := range failed {
			f.try(trial{at, s})
		}
	}
	if end := int64(len(f.input)); !slices.ContainsFunc(f.finds, func(x *find) bool { return x.to == end }) {
		f.tryAnyShape(func(size int64) int64 { return end - size })
	}
	if !slices.ContainsFunc(f.finds, func(x *find) bool { return x.from == 0 }) {
		f.tryAnyShape(func(int64) int64 { return 0 })
	}
	f.findInLine(f.finds)
}

// findAfterEnds tries any shape where an archive ends and no find starts. It tells whether that has found a sector.
func (f *finder) findAfterEnds(finds []*find) bool {
	known := len(f.finds)
	for i, x := range finds {
		if x.endsArchive() && (i+1 == len(finds) || finds[i+1].from > x.to) {
			f.tryAnyShape(func(int64) int64 { return x.to })
		}
	}
	f.findInLine(f.finds[known:])
	return len(f.finds) > known
}

// tryAnyShape tries each shape at the place for its size, until one gives a valid sector.
func (f *finder) tryAnyShape(place func(size int64) int64) {
	for s := range 256 {
		if s := shape(s); s.valid() && place(int64(s.size())) >= 0 && f.try(trial{place(int64(s.size())), s}) {
			return
		}
	}
}

// findInLine tries the places that lie whole sectors from some.
func (f *finder) findInLine(sectors []*find) {
	lines := map[trial]bool{}
	for _, x := range sectors {
		if line := (trial{x.from % x.size(), shape(x.header[6])}); !lines[line] {
			for lines[line] = true; line.at < int64(len(f.input)); line.at += x.size() {
				f.try(line)
			}
		}
	}
}

func (f *finder) untried(t trial) bool {
	return f.work >= 0 && t.at >= 0 && t.shape.valid() && t.at+int64(t.shape.size()) <= int64(len(f.input)) && !f.tried[t]
}

// try tells whether it found a further valid sector.
func (f *finder) try(t trial) bool {
	if !f.untried(t) {
		return false
	}
	f.tried[t] = true
	size := int64(t.shape.size())
	b, work := t.shape.correct(f.input[t.at:][:size])
	if f.work -= int64(work) * size; b == nil {
		return false
	}
	f.finds = append(f.finds, sectorAt(t.at, b))
	return true
}

// sectorAt returns the find of a valid sector.
func sectorAt(address int64, b []byte) *find {
	x := &find{interval: interval{address, address + int64(len(b))}, checked: address + int64(shape(b[6]).sumAt()) + 8, header: b[:40], id: [8]byte(b[8:])}
	if s, err := parseSector(b); err != nil {
		x.leftOut = err
	} else {
		x.sector = &s
	}
	return x
}

func (f *finder) findBlocks() {
	for _, at := range occurrences(f.input, blockMagic) {
		if f.work < 0 || !headerHolds(f.input[at:]) {
			continue
		}
		h, end := readFields(f.input[at:]), at+headerSize
		f.work -= min(h.size(), int64(len(f.input))-at)
		if _, err := h.body(f.input[end:]); err == nil {
			end = at + h.size()
		}
		f.finds = append(f.finds, &find{interval: interval{at, end}, checked: end, header: f.input[at:][:headerSize], id: h.id, block: &h})
	}
}

// size counts the header and the body.
func (h block) size() int64 { return headerSize + int64(h.tableLength+h.stored) }
