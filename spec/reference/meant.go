package reference

import (
	"bytes"
	"cmp"
	"fmt"
	"math/bits"
	"slices"
	"strings"
)

// An input is the bytes that "Which archive is meant" is applied to.
type input struct {
	bytes   []byte
	text    []byte  // the same, with zeros for the binary finds
	decoded bool    // from armor
	pairs   []int64 // where a begin marker has followed a pair of markers in that armor
	chosen  bool    // only the finds with one id count
	volumes []int64 // where each file ends, if there are several
}

// meant returns the archives to be read, in order, with the markers among them.
func (in input) meant(finds []*find) ([]*candidate, error) {
	archives := in.withoutDamage(makeArchives(in.withoutContents(finds), in.chosen))
	if archives = in.withoutDamageToText(archives); in.isSet(archives) {
		if archives = in.withoutDamageToSet(archives); len(archives) > 1 {
			return nil, fmt.Errorf("%w: a set of volumes has two archives", ErrAmbiguous)
		}
	}
	for _, a := range archives {
		if err := a.first().leftOut; err != nil {
			return nil, err
		}
	}
	if len(archives) > 0 && !slices.ContainsFunc(archives, func(a *candidate) bool { return a.recoverable }) {
		return archives[:1], nil // It is lost, whichever is meant.
	}
	// Clauses 4 and 5.
	var claims []interval
	for _, a := range archives {
		if in.chosen && !a.recoverable {
			continue
		}
		claim := in.claim(a, archives)
		if slices.ContainsFunc(claims, func(o interval) bool { return claim.overlap(o) > 0 }) {
			if one := in.onceChosen(archives); one != nil {
				return one, nil
			}
			return nil, fmt.Errorf("%w: two claims overlap", ErrAmbiguous)
		}
		if doubtfulRepeat(a, archives) {
			return nil, fmt.Errorf("%w: an archive may be there once or twice", ErrAmbiguous)
		}
		claims = append(claims, claim)
	}
	return archives, nil
}

// onceChosen returns one archive for all, if their id is chosen and they have one identity and length.
func (in input) onceChosen(archives []*candidate) []*candidate {
	var finds []*find
	for _, a := range archives {
		if first := archives[0]; !in.chosen || a.layout == nil || a.first().sector.identity != first.first().sector.identity || a.layout.L != first.layout.L {
			return nil
		}
		finds = append(finds, a.finds...)
	}
	slices.SortFunc(finds, byAddress)
	return []*candidate{protectedArchive(finds, archives[0].layout)}
}

func (c *candidate) inVolumes() bool {
	s := c.first().sector
	return s != nil && (s.spread != 0 || s.volume != 0)
}

func (in input) isSet(archives []*candidate) bool {
	return len(in.volumes) > 0 && slices.ContainsFunc(archives, (*candidate).inVolumes)
}

// withoutDamageToSet drops what is not recoverable in the volumes of the best archive.
func (in input) withoutDamageToSet(archives []*candidate) []*candidate {
	ranked := slices.SortedStableFunc(slices.Values(archives), largerFirst)
	best := ranked[max(slices.IndexFunc(ranked, func(a *candidate) bool { return a.recoverable }), 0)]
	end := int64(len(in.bytes))
	if l := best.layout; !best.inVolumes() {
		end = best.reach.to
	} else if l != nil {
		count := l.spread
		if count == 0 {
			count = ceilDiv(l.total, l.volume)
		}
		end = in.volumes[min(count, int64(len(in.volumes)))-1]
	}
	return slices.DeleteFunc(archives, func(a *candidate) bool { return a != best && !a.recoverable && a.extent().to <= end })
}

// withoutDamageToText drops what is not recoverable, lies between pairs of markers that hold one archive each, and has
// less than half of the bytes between the first pair.
func (in input) withoutDamageToText(archives []*candidate) []*candidate {
	var texts []interval
	recoverable := slices.DeleteFunc(slices.Clone(archives), func(a *candidate) bool { return !a.recoverable })
	for i := 1; i < len(recoverable); i++ {
		if begin, end := recoverable[i-1].first(), recoverable[i].first(); begin.marker != nil && begin.marker.begins && end.marker != nil && !end.marker.begins {
			text := interval{begin.to, end.from}
			if slices.ContainsFunc(archives, func(a *candidate) bool { return !a.recoverable && a.extent().overlap(text) > 0 }) && in.holdsOne(begin, end) {
				texts = append(texts, text)
			}
		}
	}
	textOf := func(x *find) int {
		return slices.IndexFunc(texts, func(t interval) bool { return t.from <= x.from && x.checked <= t.to })
	}
	return slices.DeleteFunc(archives, func(a *candidate) bool {
		return !a.recoverable && !slices.ContainsFunc(a.finds, func(x *find) bool { return textOf(x) < 0 }) && 2*a.size() < texts[textOf(a.first())].size()
	})
}

// holdsOne tells whether the text between two markers holds one archive, and that is recoverable.
// Damage may put the bytes of a second out of phase, so there must be no room for one
// but what line ends add when they turn into digits.
func (in input) holdsOne(begin, end *find) bool {
	inner, _ := dearmor(in.text[:end.to], []*find{begin, end})
	finds, err := findAll(inner.bytes)
	if inner.noteText(finds); err != nil {
		return false
	}
	meant, err := inner.meant(finds)
	return err == nil && len(meant) == 1 && meant[0].recoverable && int64(len(inner.bytes)) <= meant[0].length+meant[0].length/64
}

func largerFirst(a, b *candidate) int { return cmp.Compare(b.size(), a.size()) }

// withoutContents is clause 2: what an archive stores is its contents.
func (in input) withoutContents(finds []*find) []*find {
	contents, archives := map[*find]bool{}, makeArchives(finds, false)
	kept := in.withoutDamage(slices.Clone(archives))
	for _, host := range archives {
		if host.first().sector == nil || len(host.finds) == len(finds) {
			continue
		}
		const endless = 1 << 50
		l := cmp.Or(host.layout, new(host.first().sector.layout(endless)))
		found := payloads(host.finds)
		stream, runs := l.assemble(found), groupBy(host.finds, originOf)
		for _, a := range archives {
			follows := a.first().from == 0 || slices.ContainsFunc(archives, func(o *candidate) bool { return o.endsAt(a.first().from) })
			for _, x := range a.finds {
				own := x.block != nil && x.id == host.first().id
				switch {
				case contents[x] || a == host:
				case !host.recoverable && own:
					contents[x] = x.overlap(host.reach) > 0 && slices.Contains(kept, host)
				case own && (!a.recoverable || !follows || a.extent().overlap(host.reach) > 0) && bytes.HasPrefix(stream[min(x.block.offset, uint64(len(stream))):], x.header):
					contents[x] = true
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
	return slices.DeleteFunc(slices.Clone(finds), func(x *find) bool { return contents[x] })
}

// withoutEnclosed drops what may be stored in an archive that is not recoverable, and has finds on both sides of it.
func (in input) withoutEnclosed(finds []*find) (rest []*find) {
	archives := makeArchives(finds, false)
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
	before := in.bytes[max(origin-16, 0):max(origin, 0)]
	if !host.recoverable || origin >= 0 && len(bytes.Trim(before, "\x00")) == 0 ||
		slices.ContainsFunc(archives, func(o *candidate) bool { return o.endsAt(origin) }) {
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
			if start := i*size + at - (x.from - origin); start >= 0 && bytes.HasSuffix(stream[:start], before) {
				return true
			}
		}
	}
	return false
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
	first := slices.Index(a.finds, x)
	last := first
	for first > 0 && a.finds[first-1].to == a.finds[first].from {
		first--
	}
	for last+1 < len(a.finds) && a.finds[last].to == a.finds[last+1].from {
		last++
	}
	if x.sector != nil && int64(x.sector.shape.sumAt()) < payload {
		payload += 2 * x.size()
	}
	return a.finds[last].to-a.finds[first].from <= payload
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

// withoutDamage is clause 3: what has overwritten a part of an archive is damage to it.
func (in input) withoutDamage(archives []*candidate) []*candidate {
	order := slices.Clone(archives)
	slices.SortStableFunc(order, largerFirst)
	var kept []*candidate
	for _, recoverable := range []bool{true, false} {
		for _, a := range order {
			if a.recoverable == recoverable && !in.isDamage(a, kept, archives) {
				kept = append(kept, a)
			}
		}
	}
	// Only now is it known which archives that are not recoverable are no damage themselves.
	return slices.DeleteFunc(archives, func(a *candidate) bool {
		return !slices.Contains(kept, a) || a.recoverable && in.isDamage(a, kept, nil)
	})
}

// isDamage tells whether a is damage to some of the hosts. All archives make seams.
func (in input) isDamage(a *candidate, hosts, all []*candidate) bool {
	var rooms []interval
	for _, h := range hosts {
		if in.mayBeNewer(a, h) {
			continue
		}
		larger, room := h.size() > a.size(), h.core()
		if !a.recoverable {
			room = in.claim(h, all)
		}
		inside := func(x *find) bool { return x.overlap(room) == x.size() }
		if a.recoverable {
			outside := bytesIn(slices.DeleteFunc(slices.Clone(a.finds), inside))
			if !larger || in.sameStart(a, h) || in.hasOriginAt(h, a) || h.lacks < a.size()-outside {
				continue
			}
			home := h.home()
			room = interval{max(room.from, home.from), min(room.to, home.to)}
		} else if !larger && !h.recoverable {
			continue
		}
		rooms = append(rooms, room)
	}
	slices.SortFunc(rooms, func(a, b interval) int { return cmp.Compare(a.from, b.from) })
	return !slices.ContainsFunc(a.finds, func(x *find) bool {
		covered := x.from
		for _, room := range rooms {
			if room.has(covered) {
				covered = room.to
			}
		}
		followed := slices.ContainsFunc(a.finds, func(y *find) bool { return y.from == x.to })
		return covered < x.to && (x.sector == nil || followed || covered < x.checked)
	})
}

// mayBeNewer tells whether a may have been written over the start of h, to its own end.
func (in input) mayBeNewer(a, h *candidate) bool {
	last := a.finds[len(a.finds)-1]
	ends := a.layout != nil || last.block != nil && last.block.kind == kindEnd
	written, kept := interval{h.reach.from, a.reach.to}, int64(0)
	for _, x := range h.finds {
		kept += x.whole().overlap(written)
	}
	return (ends && in.sameStart(a, h) || last.marker != nil && last.marker.headless && in.followsText(last)) && 2*kept < written.size()
}

// followsText tells whether most of the 4096 bytes before x are letters or digits.
func (in input) followsText(x *find) bool {
	before := in.bytes[max(x.from-4096, 0):x.from]
	others := slices.DeleteFunc(slices.Clone(before), func(c byte) bool { return strings.IndexByte(digits[:62], c) >= 0 })
	return 2*len(others) < len(before)
}

// home returns the range that the largest run of c alone would give, unless that is one volume of many.
func (c *candidate) home() interval {
	if s := c.first().sector; s != nil && s.spread != 0 || s == nil && c.first().block == nil {
		return c.reach
	}
	start := func(x *find) int64 {
		if x.block != nil {
			return x.from - int64(min(x.block.offset, maxPosition))
		}
		return originOf(x).address
	}
	size := func(run []*find) int64 {
		if run[0].sector != nil { // One that has lost its check rows counts as whole.
			return int64(len(run))
		}
		return bytesIn(run)
	}
	from := start(slices.MaxFunc(groupBy(c.finds, start), func(a, b []*find) int { return cmp.Compare(size(a), size(b)) })[0])
	return interval{from, from + c.length}
}

func (in input) sameStart(a, b *candidate) bool { return in.startsAt(a, b, b.reach.from) }

// hasOriginAt tells whether a find of h has its origin where a starts.
func (in input) hasOriginAt(h, a *candidate) bool {
	return slices.ContainsFunc(h.finds, func(x *find) bool {
		if x.block != nil {
			return in.startsAt(a, h, x.from-int64(min(x.block.offset, maxPosition)))
		}
		return x.sector != nil && in.startsAt(a, h, originOf(x).address)
	})
}

// startsAt tells whether a starts at an address of b's.
func (in input) startsAt(a, b *candidate, address int64) bool {
	var slack int64
	for _, c := range []*candidate{a, b} {
		if s := c.first().sector; in.decoded && s != nil && a.reach.overlap(b.reach) > 0 {
			slack = max(slack, int64(s.shape.size())+128)
		}
	}
	return max(a.reach.from-address, address-a.reach.from) <= slack
}

// claim returns what a claims among these archives.
func (in input) claim(a *candidate, archives []*candidate) interval {
	seams, both := []int64{0, int64(len(in.bytes))}, false
	for _, o := range archives {
		if o != a && o.first().leftOut == nil {
			seams, both = append(seams, o.reach.from, o.reach.to), both || in.sameStart(a, o)
		}
	}
	claim := a.core()
	if both || slices.Contains(seams, a.reach.from) || in.startsAt(a, a, 0) || in.decoded && a.reach.from < 0 {
		claim.from = a.reach.from
	}
	if both || slices.Contains(seams, a.reach.to) {
		claim.to = a.reach.to
	}
	return claim
}

// isFirstBlock tells whether b begins as a block at offset and position 0 does, but for 8 bits.
func isFirstBlock(b []byte) bool {
	if len(b) < 32 {
		return false
	}
	return distance(b, []byte(blockMagic)) < min(distance(b, []byte(sectorMagic)), distance(b, make([]byte, 4))) &&
		distance(b, []byte(blockMagic))+bits.OnesCount64(le.Uint64(b[16:]))+bits.OnesCount64(le.Uint64(b[24:])) <= 8
}

// isFirstSectorOfOther tells whether b begins with a header of version 1 that has position 0,
// a span, and an id that differs from one in more than 8 bits.
func isFirstSectorOfOther(b []byte, id [8]byte) bool {
	return len(b) >= 40 && startsWith(b, sectorMagic+"\x01") && positionIn(b) == 0 && le.Uint32(b[32:]) != 0 && distance(b[8:], id[:]) > 8
}

// distance counts the bits in which the start of a differs from b.
func distance(a, b []byte) (n int) {
	for i := range b {
		n += bits.OnesCount8(a[i] ^ b[i])
	}
	return n
}

// isStart tells whether b begins as a protected archive does, but for 8 bits in each of two headers.
func isStart(b []byte) bool {
	return len(b) >= 120 && distance(b, []byte(sectorMagic)) <= 8 && isFirstBlock(b[40:])
}

// isStartOf tells whether a start, with the room that it has, is that of c, which may be nil.
func isStartOf(c *candidate, room []byte) bool {
	if c == nil || c.first().sector == nil || int64(len(room))%c.length == 0 || distance(room[8:], c.first().id[:]) > 8 {
		return false
	}
	if !c.recoverable || bytes.HasPrefix(room, c.first().header[:16]) {
		return true
	}
	return distance(room[112:], c.layout.assemble(payloads(c.finds))[72:80]) <= 16
}

// mayBeStart tells whether the stump at an address can be a part of the next archive, which may be nil.
func (in input) mayBeStart(at int64, next *candidate) bool {
	if next == nil {
		return false
	}
	first, room := next.first(), in.bytes[at:max(next.reach.from, at)]
	lacksFirst := first.sector != nil && (first.sector.position != 0 || !startsWith(in.bytes[first.from:], sectorMagic))
	return lacksFirst && !isFirstSectorOfOther(room, first.id) ||
		bytes.HasPrefix(first.header, in.bytes[at:min(at+16, first.from)]) && (next.length == 0 || (next.reach.from-at)%next.length != 0)
}

// mayBeLater tells whether a stump can be a sector of the archive before, which may be nil.
func mayBeLater(room []byte, before *candidate) bool {
	if before == nil || before.first().sector == nil || len(room) <= 16 || !startsWith(room, sectorMagic) || distance(room, before.first().header[:16]) > 8 {
		return false
	}
	return len(bytes.Trim(room[16:min(22, len(room))], "\x00")) > 0 || !slices.ContainsFunc(before.finds, func(x *find) bool { return x.sector.position == 0 })
}

// checkRest is the table of the bytes that are in no archive's range.
func (in input) checkRest(archives []*candidate) error {
	ends := []int64{0}
	for _, a := range archives {
		ends = append(ends, a.reach.to)
	}
	for i, at := range ends {
		if at >= int64(len(in.bytes)) || slices.ContainsFunc(archives, func(a *candidate) bool { return a.reach.has(at) }) {
			continue
		}
		var before, next *candidate
		stump, room := in.bytes[at:], in.bytes[at:]
		if i > 0 {
			before = archives[i-1]
		}
		if n := slices.IndexFunc(archives[i:], func(a *candidate) bool { return a.first().from > at }); n >= 0 {
			next = archives[i+n]
			room = stump[:max(next.reach.from-at, 0)]
		}
		if isFirstBlock(room) && (next == nil || next.first().id != [8]byte(stump[8:])) {
			return corrupt("the damaged start of an unprotected archive follows")
		}
		hasMagic, starts := startsWith(stump, sectorMagic) || startsWith(stump, blockMagic), isStart(room)
		other := starts && !isStartOf(before, room) && !isStartOf(next, room)
		if !other && (!hasMagic || starts && isStartOf(next, room) || in.mayBeStart(at, next) || mayBeLater(room, before)) {
			continue
		}
		if hasMagic && len(stump) > 4 && stump[4] > 1 {
			return fmt.Errorf("%w: stump of version %d", ErrVersion, stump[4])
		}
		return corrupt("the stump of another archive follows")
	}
	if first := archives[0].first(); first.block != nil && first.from > 0 {
		return lost("an unprotected archive does not start with its first header")
	}
	if first := archives[0].first(); first.marker != nil && len(occurrences(in.bytes[:first.from], sectorMagic))+len(occurrences(in.bytes[:first.from], blockMagic)) > 0 {
		return corrupt("the armor follows the remains of a binary archive")
	}
	if last := archives[len(archives)-1]; last.first().block != nil && len(bytes.TrimLeft(in.bytes[last.extent().to:], "\x00")) > 0 {
		return corrupt("bytes other than zeros follow an unprotected archive")
	}
	return nil
}
