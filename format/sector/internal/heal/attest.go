package heal

import (
	"cmp"
	"encoding/binary"
	"math/bits"
	"slices"

	"github.com/cespare/xxhash/v2"

	"github.com/hamper-archive/hamper/format/sector/internal/geometry"
	"github.com/hamper-archive/hamper/format/sector/internal/surface"
)

// This file checks an identity that a vote among a few damaged headers has given. Payloads can
// heal under a wrong one, and no block's checksum covers it; but each sector's does, and still
// comes close when some of its own bits have flipped.

const (
	witnesses    = 3  // sectors that are healed
	mostDisputed = 10 // bits, of which every combination is tried
	nearSum      = 8  // bits in which a checksum may differ; by chance, one in 3·10^9 is so near
)

// votedBytes are the offsets in a header of spread, id, permille, span and volume.
var votedBytes = [...]int{7, 8, 9, 10, 11, 12, 13, 14, 15, 22, 23, 32, 33, 34, 35, 36, 37, 38, 39}

// AttestedIdentity returns the identity that the checksum of a damaged sector bears out.
// If it finds none, that is the archive's own.
func (a *Archive) AttestedIdentity() geometry.Identity {
	read, healed := a.witnesses()
	if len(healed) == 0 {
		return a.Identity
	}
	for _, change := range changes(read, healed[0]) {
		for i := range healed {
			sector := slices.Clone(healed[i][:a.SumAt()])
			for _, bit := range change {
				sector[bit/8] ^= 1 << (bit % 8)
			}
			if bits.OnesCount64(xxhash.Sum64(sector)^binary.LittleEndian.Uint64(read[i][a.SumAt():])) > nearSum {
				continue
			}
			if h, err := geometry.ParseHeader(sector); err == nil {
				return h.Identity
			}
		}
	}
	return a.Identity
}

// witnesses returns the damaged sectors as they are read, and the first few as they heal, unless one does not.
func (a *Archive) witnesses() (read, healed [][]byte) {
	for position := range a.Sectors() {
		a.mu.RLock()
		address, ok := a.damaged.find(position)
		a.mu.RUnlock()
		if !ok {
			continue
		}
		sector := surface.Peek(a.In, address, a.Size())
		if int64(len(sector)) < a.Size() {
			continue
		}
		if read = append(read, sector); len(healed) < witnesses {
			sector = make([]byte, a.Size())
			if a.Sector(sector, position) != nil {
				return nil, nil
			}
			healed = append(healed, sector)
		}
	}
	return read, healed
}

// changes returns the sets of bits by which the true identity may differ from that of the elected header:
// every combination of those in which most sectors differ, the empty one first, and each other one alone.
func changes(read [][]byte, elected []byte) [][]int {
	var against [8 * geometry.HeaderSize]int
	var candidates []int
	for _, at := range votedBytes {
		for bit := 8 * at; bit < 8*at+8; bit++ {
			for _, sector := range read {
				against[bit] += int((sector[at] ^ elected[at]) >> (bit % 8) & 1)
			}
			candidates = append(candidates, bit)
		}
	}
	slices.SortStableFunc(candidates, func(x, y int) int { return cmp.Compare(against[y], against[x]) })
	all := [][]int{nil}
	for i, bit := range candidates {
		if i >= mostDisputed || against[bit] == 0 {
			all = append(all, []int{bit})
			continue
		}
		for _, change := range all {
			all = append(all, append(slices.Clone(change), bit))
		}
	}
	return all
}
