package locate

import (
	"cmp"
	"encoding/binary"
	"math"
	"math/bits"
	"slices"

	"github.com/hamper-archive/hamper/format/sector/internal/geometry"
)

// This file works out what some damaged headers said, from the fact that they lie a
// whole number of sectors apart: most of their bits are the same in all, and their
// positions count up. It does no I/O.

// The words of a header are its bytes, eight at a time.
type words [geometry.HeaderSize / 8]uint64

const (
	idWord, positionWord, lengthWord, spanWord = 1, 2, 3, 4
	positionMask                               = 1<<48 - 1

	// identityBits is how many bits all headers of an archive share. Two headers of one
	// archive differ in at most farthest of them, at any error rate that can be healed.
	identityBits, farthest = 208, 28

	// quorum is the least number of headers that can outvote an error.
	quorum = 3
)

var identityMask = words{math.MaxUint64, math.MaxUint64, math.MaxUint64 &^ positionMask, 0, math.MaxUint64}

func wordsOf(header []byte) (w words) {
	for i := range w {
		w[i] = binary.LittleEndian.Uint64(header[8*i:])
	}
	return w
}

func (w words) bytes() (b []byte) {
	for _, v := range w {
		b = binary.LittleEndian.AppendUint64(b, v)
	}
	return b
}

// distance counts the bits of the identity in which two headers differ.
func (w words) distance(v words) (n int) {
	for i, mask := range identityMask {
		n += bits.OnesCount64((w[i] ^ v[i]) & mask)
	}
	return n
}

// A ballot is a header as it was read, so many sectors from where the vote began.
type ballot struct {
	words
	slot int64
}

// majority returns the bits of one word that most ballots have set.
func majority(ballots []ballot, word int) uint64 {
	var against [64]int
	first := ballots[0].words[word]
	most := first
	for _, b := range ballots {
		for d := b.words[word] ^ first; d != 0; d &= d - 1 {
			bit := bits.TrailingZeros64(d)
			if against[bit]++; against[bit] == len(ballots)/2+1 {
				most ^= 1 << bit
			}
		}
	}
	return most
}

// isOnlyEnd reports whether a header is blank up to some byte of its last word.
func (w words) isOnlyEnd() bool { return w[spanWord] != 0 && w == words{spanWord: w[spanWord]} }

// complete gives the ballots that are blank from some byte of their last word on what the
// ends between them have there. Where a medium's sectors meet in that word, all ballots
// may lack it, and still agree on a span.
func complete(ballots, ends []ballot) {
	ends = slices.DeleteFunc(ends, func(e ballot) bool { return e.slot > ballots[len(ballots)-1].slot })
	if len(ends) < quorum {
		return
	}
	end := majority(ends, spanWord)
	for i, b := range ballots {
		if b.words[spanWord]>>(bits.TrailingZeros64(end)&^7) == 0 {
			ballots[i].words[spanWord] |= end
		}
	}
}

func commonIdentity(ballots []ballot) (w words) {
	for i, mask := range identityMask {
		if mask != 0 {
			w[i] = majority(ballots, i) & mask
		}
	}
	return w
}

// An elected header is what a vote makes of a ballot.
type elected struct {
	geometry.Header
	slot  int64
	step  int64 // by which the positions of neighbours rise
	alone bool  // no other ballot is in its row
	sure  bool  // two ballots of its row have just their positions
	final bool  // no later ballot is in line with it
	exact bool  // its length is that of the ballot
	sign  []byte
}

// A vote is held among the ballots of sectors of one size.
type vote struct {
	// known is the latest header that was found or elected, or zero. Its length word
	// is the latest that was not 0. A few ballots do not outvote it.
	known words
	noise float64 // the share of bits that have flipped
}

func (v *vote) know(w words) {
	if w[lengthWord] != 0 || w.distance(v.known) > 0 {
		v.known = w
	}
}

// hold returns the headers that the ballots stand for, in their order.
func (v *vote) hold(ballots []ballot, size int64) (all []elected) {
	if len(ballots) < quorum {
		return nil
	}
	common := commonIdentity(ballots)
	distances := make([]int, len(ballots))
	for i, b := range ballots {
		distances[i] = b.distance(common)
	}
	v.noise = noiseOf(distances)
	carriers := slices.DeleteFunc(slices.Clone(ballots), func(b ballot) bool { return bits.OnesCount64(b.words[lengthWord]) <= v.tolerance(64)/2 })
	if len(carriers) >= quorum {
		common[lengthWord] = majority(carriers, lengthWord)
	}
	spread := max(int64(common[0]>>56), 1)
	rows := cutIntoRows(ballots, spread, v.cutCost(ballots))
	shuffled := len(rows) > max(len(ballots)/3, quorum)
	if shuffled && 48*v.noise < 0.25 { // Most positions are right.
		rows = cutIntoRows(ballots, spread, func(int64) float64 { return 0.5 })
	}
	for _, r := range cutAtEnds(rows) {
		all = append(all, v.elect(r, commonTo(r, ballots, common), size, shuffled)...)
	}
	return all
}

// noiseOf returns the share of bits that have flipped, given how many have in the identity of each header.
func noiseOf(distances []int) float64 {
	slices.Sort(distances)
	return (float64(distances[len(distances)/2]) + 0.25) / identityBits
}

// cutCost tells as how many flipped bits it counts that a row starts at a position. A flipped bit makes most
// positions far larger than their neighbours. One alone is always likelier than a cut.
func (v *vote) cutCost(ballots []ballot) func(position int64) float64 {
	const cutOdds, least = 8, 1.01 // the first as log2
	widths := make([]int, len(ballots))
	for i, b := range ballots {
		widths[i] = bits.Len64(b.words[positionWord] & positionMask)
	}
	slices.Sort(widths)
	usual, flipOdds := widths[len(widths)/2], -math.Log2(min(v.noise, 0.25))
	return func(position int64) float64 {
		return max(float64(cutOdds+max(usual, bits.Len64(uint64(position)&positionMask)))/flipOdds, least)
	}
}

// tolerance returns how many of so many bits may have flipped.
func (v *vote) tolerance(n float64) int { return int(3 + n*v.noise + 4*math.Sqrt(n*v.noise)) }

// A line gives the sector in each slot a position.
type line struct{ first, step int64 }

func (l line) position(b ballot) int64 { return l.first + b.slot*l.step }

func (l line) distance(b ballot) int {
	return bits.OnesCount64((b.words[positionWord] ^ uint64(l.position(b))) & positionMask)
}

// A row is neighbouring ballots whose positions are in line.
type row struct {
	line
	ballots []ballot
}

// cutIntoRows cuts the ballots into rows in the likeliest way: that which takes the fewest
// flipped bits, if the start of each row counts as some of them. Every ballot proposes the lines
// on which its position is right.
func cutIntoRows(ballots []ballot, spread int64, cut func(position int64) float64) (rows []row) {
	var lines []line
	for _, b := range ballots {
		for _, step := range [...]int64{1, spread} {
			if l := (line{int64(b.words[positionWord]&positionMask) - b.slot*step, step}); !slices.Contains(lines, l) {
				lines = append(lines, l)
			}
		}
	}
	// A path is the best way to cut the ballots so far, given the line of the last row.
	type path struct {
		cost        float64
		line, start int
	}
	paths, best := make([]path, len(lines)), make([]path, len(ballots))
	for i, b := range ballots {
		for k, l := range lines {
			if cost := best[max(i-1, 0)].cost + cut(l.position(b)); i == 0 || cost < paths[k].cost {
				paths[k] = path{cost, k, i}
			}
			paths[k].cost += float64(l.distance(b))
		}
		best[i] = slices.MinFunc(paths, func(a, b path) int { return cmp.Compare(a.cost, b.cost) })
	}
	for end := len(ballots); end > 0; end = best[end-1].start {
		rows = append(rows, row{lines[best[end-1].line], ballots[best[end-1].start:end]})
	}
	slices.Reverse(rows)
	return rows
}

// elect returns the headers of a row. common is the majority of all the vote's ballots.
func (v *vote) elect(r row, common words, size int64, shuffled bool) (all []elected) {
	w := v.identity(r, common)
	w[lengthWord] = 0
	h, err := geometry.ParseHeader(w.bytes())
	if err != nil || h.Size() != size || r.step != 1 && r.step != h.Spread {
		return nil
	}
	// So few sectors, from position 0 on or alone out of line, may be of another archive whose id is nearly the same.
	hasID := func(b ballot) bool { return b.words[idWord] == w[idWord] }
	if len(r.ballots) < quorum && (!shuffled || r.position(r.ballots[0]) == 0) && !slices.ContainsFunc(r.ballots, hasID) {
		return nil
	}
	v.know(w)
	l, sign := v.layout(r, h.Geometry, common[lengthWord]), w.bytes()[:signSize]
	exact := slices.DeleteFunc(slices.Clone(r.ballots), func(b ballot) bool { return r.distance(b) > 0 })
	for _, b := range r.ballots {
		h = l.Header(h.ID, r.position(b))
		flipped := b.distance(w) + r.distance(b) + bits.OnesCount64(b.words[lengthWord]^uint64(h.Length))
		if h.Position >= 0 && h.Position < geometry.MaxSectors && l.Admits(h) && flipped <= v.tolerance(8*geometry.HeaderSize) {
			all = append(all, elected{
				Header: h, slot: b.slot, step: r.step, sign: sign,
				alone: len(r.ballots) == 1, sure: len(exact) > 1, exact: b.words[lengthWord] == uint64(h.Length),
			})
			v.known[lengthWord] = cmp.Or(uint64(h.Length), v.known[lengthWord])
		}
	}
	if len(all) > 0 {
		all[len(all)-1].final = true
	}
	return all
}

// identity returns the known identity or the common one, unless the row's ballots
// contradict it as clearly as if they all did in one bit.
func (v *vote) identity(r row, common words) words {
	cost := func(w words) (n int) {
		for _, b := range r.ballots {
			n += b.distance(w)
		}
		return n
	}
	own := commonIdentity(r.ballots)
	for _, w := range [...]words{v.known, common} {
		if cost(w)-cost(own) < max(3*len(r.ballots)/4, quorum) || len(r.ballots) < quorum && w.distance(common) == 0 {
			for i, mask := range identityMask {
				w[i] &= mask
			}
			return w
		}
	}
	return own
}

// layout returns the layout under which the row's length fields have the fewest
// flipped bits. Only its last ballots may carry the length.
func (v *vote) layout(r row, g geometry.Geometry, common uint64) (best geometry.Layout) {
	lengths := []uint64{0, v.known[lengthWord], common}
	for n := quorum; n <= len(r.ballots); n = 2*n + 1 {
		lengths = append(lengths, majority(r.ballots[len(r.ballots)-n:], lengthWord))
	}
	if last := r.ballots[len(r.ballots)-1].words[lengthWord]; bits.OnesCount64(last) > v.tolerance(64) {
		lengths = append(lengths, last) // It may be the only one that is left.
	}
	least := math.MaxInt
	for i, length := range lengths {
		if length > geometry.MaxLength || slices.Contains(lengths[:i], length) {
			continue
		}
		l, cost := geometry.NewLayout(g, int64(length)), 0
		if length != 0 && r.position(r.ballots[0]) >= l.Total {
			continue
		}
		for _, b := range r.ballots {
			cost += bits.OnesCount64(b.words[lengthWord] ^ uint64(l.LengthAt(r.position(b))))
		}
		if cost <= least-quorum {
			best, least = l, cost
		}
	}
	return best
}
