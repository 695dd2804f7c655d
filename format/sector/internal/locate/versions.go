package locate

import (
	"math"
	"math/bits"
	"slices"

	"github.com/hamper-archive/hamper/format/sector/internal/geometry"
)

// The headers of an archive that was written over another stand in line with the other's, and may differ
// only in the length and some bits of the id. This file tells them apart: bit errors do not repeat from header to header.

// cutAtEnds cuts rows after each ballot that is the last of its archive, by the length that it shares with those before.
func cutAtEnds(rows []row) (cut []row) {
	for _, r := range rows {
		for n := quorum; n < len(r.ballots); n++ {
			if r.endsArchive(r.ballots[n-quorum : n]) {
				cut, r.ballots, n = append(cut, row{r.line, r.ballots[:n]}), r.ballots[n:], quorum-1
			}
		}
		cut = append(cut, r)
	}
	return cut
}

// commonTo returns what a row is held against: common, which is the majority of all ballots. But if the
// row ends its archive, other ballots have a say only if they carry about its length.
func commonTo(r row, ballots []ballot, common words) words {
	last := r.ballots[max(len(r.ballots)-quorum, 0):]
	if len(last) < quorum || len(r.ballots) == len(ballots) || !r.endsArchive(last) {
		return common
	}
	length := majority(last, lengthWord)
	own := slices.DeleteFunc(slices.Clone(ballots), func(b ballot) bool {
		flipped := bits.OnesCount64(b.words[lengthWord] ^ length)
		return (b.slot < r.ballots[0].slot || b.slot > last[quorum-1].slot) && flipped >= min(quorum, bits.OnesCount64(b.words[lengthWord]))
	})
	carriers := slices.DeleteFunc(slices.Clone(own), func(b ballot) bool { return b.words[lengthWord] == 0 })
	if common = commonIdentity(own); len(carriers) > 0 {
		common[lengthWord] = majority(carriers, lengthWord)
	}
	return common
}

func (l line) endsArchive(last []ballot) bool {
	length := majority(last, lengthWord)
	if bits.OnesCount64(length) < 2 || length > geometry.MaxLength { // One bit may have flipped in most.
		return false
	}
	h, err := geometry.ParseHeader(commonIdentity(last).bytes())
	return err == nil && l.position(last[len(last)-1]) == geometry.NewLayout(h.Geometry, int64(length)).Total-1
}

// withIDOf returns the ballots that have the id of a header, but for bit errors.
func withIDOf(header words, ballots []ballot) []ballot {
	const mostIDs = 4 // to bound the work
	for range mostIDs - 1 {
		s, ok := likeliestSplit(ballots)
		if !ok {
			break
		}
		ballots = slices.DeleteFunc(ballots, func(b ballot) bool { return s.gain(b.words) > 0 != (s.gain(header) > 0) })
	}
	return ballots
}

// A split is the id of most ballots, and one that the others may have.
type split struct{ common, other uint64 }

// gain returns how many flipped bits fewer a header has under the other id.
func (s split) gain(w words) int {
	return bits.OnesCount64(w[idWord]^s.common) - bits.OnesCount64(w[idWord]^s.other)
}

// likeliestSplit returns the split that explains the ballots best, if that is far better than a single id does.
func likeliestSplit(ballots []ballot) (best split, ok bool) {
	if len(ballots) <= quorum {
		return best, false
	}
	common, bestOdds := commonIdentity(ballots), 10.0
	proposed := []uint64{common[idWord]}
	for _, proposer := range ballots {
		s := split{common[idWord], proposer.words[idWord]}
		if slices.Contains(proposed, s.other) {
			continue
		}
		proposed = append(proposed, s.other)
		others := slices.DeleteFunc(slices.Clone(ballots), func(b ballot) bool { return s.gain(b.words) <= 0 })
		s.other = majority(others, idWord)
		if odds := s.odds(ballots, common); odds > bestOdds {
			best, bestOdds, ok = s, odds, true
		}
	}
	return best, ok
}

// odds returns log2 of the odds for a split. Each change of id between neighbours is one choice among
// about 64, and so is each bit in which the ids differ; but no id is less likely than a random one.
func (s split) odds(ballots []ballot, common words) float64 {
	const choice = 6
	gained, against := 0, min(choice*bits.OnesCount64(s.common^s.other), 64)
	distances := make([]int, len(ballots))
	for i, b := range ballots {
		gain := max(s.gain(b.words), 0)
		gained, distances[i] = gained+gain, b.distance(common)-gain
		if i > 0 && gain > 0 != (s.gain(ballots[i-1].words) > 0) {
			against += choice
		}
	}
	return -math.Log2(noiseOf(distances))*float64(gained) - float64(against)
}
