package reference

import (
	"bytes"
	"cmp"
	"slices"
)

// withoutContents is clause 2: what an archive stores is its contents. Those end no archive, so the rest is judged again.
func (in input) withoutContents(finds []*find) []*find {
	for before := 0; before != len(finds); {
		before, finds = len(finds), in.withoutShown(finds)
	}
	return finds
}

// withoutShown drops the finds that healing shows in an archive, from what is found of it or after mending.
func (in input) withoutShown(finds []*find) []*find {
	contents, archives := map[*find]bool{}, in.makeArchives(finds, false)
	kept := in.withoutDamage(slices.Clone(archives))
	for _, host := range archives {
		if host.first().sector == nil || len(host.finds) == len(finds) {
			continue
		}
		if in.markShown(contents, host, payloads(host.finds), finds, archives, kept); host.mended != nil {
			in.markShown(contents, host, host.mended, finds, archives, kept)
		}
	}
	return slices.DeleteFunc(slices.Clone(finds), func(x *find) bool { return contents[x] })
}

// markShown adds to the contents what healing shows in a host with some payloads. The archives that are kept are no damage.
func (in input) markShown(contents map[*find]bool, host *candidate, found map[int64][]byte, finds []*find, archives, kept []*candidate) {
	const endless = 1 << 50
	l := cmp.Or(host.layout, new(host.first().sector.layout(endless)))
	stream, runs := l.assemble(found), groupBy(host.finds, originOf)
	for _, a := range archives {
		follows := a.first().from == 0 || slices.ContainsFunc(archives, func(o *candidate) bool { return o.endsAt(a.first().from) })
		for _, x := range a.finds {
			own := x.block != nil && x.id == host.first().id
			switch {
			case contents[x] || a == host:
			case own && a.recoverable && blockBefore(a, x) != nil && !contents[blockBefore(a, x)]: // Two versions may end alike.
			case own && (!a.recoverable || !follows || a.extent().overlap(host.reach) > 0) && l.hasBlock(x, stream, found):
				contents[x] = true
			case !host.recoverable && own:
				contents[x] = x.overlap(host.reach) > 0 && slices.Contains(kept, host)
			case x.block != nil && blockBefore(a, x) != nil && !own: // It shares the fate of the block before it.
				contents[x] = contents[blockBefore(a, x)]
			case fitsPayload(x, a, int64(l.shape.payload())):
				sign := x.header
				if x.sector != nil {
					sign = sign[:16]
				}
				contents[x] = slices.ContainsFunc(in.positionsAt(x.from, runs, finds), func(position int64) bool {
					_, isData := l.dataIndex(position)
					if x.marker != nil && x.marker.begins && x.from >= 32 && bytes.Contains(l.payloadAt(position, stream, len(sign)), in.bytes[x.from-32:x.to]) {
						return true
					}
					return bytes.Contains(l.payloadAt(position, stream, len(sign)), sign) || isData && bytes.Contains(found[position], sign)
				}) || in.isDisplaced(x, sign, host, stream, archives)
			}
		}
	}
}

// withoutEnclosed drops what may be stored in an archive that is not recoverable, and has finds on both sides of it.
func (in input) withoutEnclosed(finds []*find) (rest []*find) {
	archives := in.makeArchives(finds, false)
	hosts := in.withoutDamage(slices.Clone(archives))
	for _, a := range archives {
		encloses := func(h *candidate) bool {
			s := h.first().sector
			return !h.recoverable && h.first().id != a.first().id && h.extent().from < a.reach.from && a.extent().to < h.extent().to &&
				!slices.ContainsFunc(a.finds, func(x *find) bool { return s != nil && !fitsPayload(x, a, int64(s.shape.payload())) })
		}
		if !slices.ContainsFunc(hosts, encloses) {
			rest = append(rest, a.finds...)
		}
	}
	slices.SortFunc(rest, byAddress)
	return rest
}

// isDisplaced tells whether healing shows x, and what stands before its origin, in the first
// sector of a recoverable host or in one of the first 16 that it lacks.
func (in input) isDisplaced(x *find, sign []byte, host *candidate, stream []byte, archives []*candidate) bool {
	origin := x.from
	if x.sector != nil {
		origin = originOf(x).address
	} else if x.block != nil {
		origin -= int64(min(x.block.offset, maxPosition))
	}
	showsLeadIn := func(start int64) bool {
		for back := int64(0); back == 0 || (x.marker == nil || x.marker.begins) && back < 128 && back+16 <= min(origin, start); back += 16 {
			piece := in.bytes[max(origin-back-16, 0):max(origin-back, 0)]
			if bytes.HasSuffix(stream[:start-back], piece) && (origin < 0 || len(bytes.Trim(piece, "\x00")) > 0) {
				return true
			}
		}
		return false
	}
	if !host.recoverable || slices.ContainsFunc(archives, func(o *candidate) bool { return o.endsAt(origin) }) {
		return false
	}
	has, size, tried := payloads(host.finds), int64(host.layout.shape.payload()), 0
	for position := int64(0); position < host.layout.total && tried <= 16; position++ {
		i, isData := host.layout.dataIndex(position)
		if !isData || i >= host.layout.D || position > 0 && has[position] != nil {
			continue
		}
		if tried++; has[position] != nil && !bytes.Contains(in.bytes[max(origin-int64(host.layout.shape.size()), 0):max(origin, 0)], host.first().id[:]) {
			continue
		}
		for _, at := range occurrences(host.layout.payloadAt(position, stream, len(sign)), string(sign)) {
			if start := i*size + at - (x.from - origin); start >= 0 && showsLeadIn(start) {
				return true
			}
		}
	}
	return false
}

// hasBlock tells whether the header of x stands at its offset, in the healed stream or in the payloads that were found.
func (l *layout) hasBlock(x *find, stream []byte, found map[int64][]byte) bool {
	offset, size := int64(min(x.block.offset, maxPosition)), int64(l.shape.payload())
	if offset < int64(len(stream)) {
		return bytes.HasPrefix(stream[offset:], x.header)
	}
	i := offset / size
	if i >= l.D || found[l.dataPosition(i)] == nil {
		return false
	}
	return bytes.HasPrefix(slices.Concat(found[l.dataPosition(i)], found[l.dataPosition(i+1)])[offset%size:], x.header)
}

// blockBefore returns the find of a that ends where x begins, or nil.
func blockBefore(a *candidate, x *find) *find {
	if i := slices.Index(a.finds, x); i > 0 && a.finds[i-1].to == x.from {
		return a.finds[i-1]
	}
	return nil
}

// fitsPayload tells whether x, with the finds of a that follow it and lead up to it, can lie in one payload.
func fitsPayload(x *find, a *candidate, payload int64) bool {
	if x.sector != nil && int64(x.sector.shape.sumAt()) < payload {
		payload += 2 * x.size()
	}
	first, _ := slices.BinarySearchFunc(a.finds, x, byAddress)
	last := first
	fits := func() bool { return a.finds[last].to-a.finds[first].from <= payload }
	for fits() && first > 0 && a.finds[first-1].to == a.finds[first].from {
		first--
	}
	for fits() && last+1 < len(a.finds) && a.finds[last].to == a.finds[last+1].from {
		last++
	}
	return fits()
}

// positionsAt returns the positions of an archive that its runs, or the remains of
// one of its sectors, put at an address. Remains with the shape of other finds with its id are theirs.
func (in input) positionsAt(address int64, runs [][]*find, all []*find) (positions []int64) {
	first := runs[0][0]
	size := int64(first.sector.shape.size())
	for _, run := range runs {
		if o := originOf(run[0]); address >= o.address {
			positions = append(positions, (address-o.address)/size*first.sector.unit()+o.volume)
		}
	}
	from := max(address-size+1, 0)
	for _, at := range occurrences(in.bytes[from:address], sectorMagic) {
		if remains := in.bytes[from+at : address]; len(remains) >= 40 && [8]byte(remains[8:]) == first.id {
			hasShape := func(x *find) bool { return x.sector != nil && x.id == first.id && x.header[6] == remains[6] }
			if hasShape(first) || !slices.ContainsFunc(all, hasShape) {
				positions = append(positions, positionIn(remains))
			}
		}
	}
	return positions
}

// payloadAt returns the part of the stream that the sector at a position holds, and some bytes more.
func (l *layout) payloadAt(position int64, stream []byte, more int) []byte {
	i, isData := l.dataIndex(position)
	if size := int64(l.shape.payload()); isData && i < l.D {
		return stream[min(i*size, int64(len(stream))):min((i+1)*size+int64(more), int64(len(stream)))]
	}
	return nil
}
