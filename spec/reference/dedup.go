package reference

import (
	"math"
	"slices"

	"github.com/cespare/xxhash/v2"
)

const (
	kindDedup       = 8
	withReferences  = 128 // is added to the codec
	maxSourceBlocks = 1 << 20
)

// sources are the literals of the data blocks that a reference may lead to, by
// position. They are nil before a dedup block.
type sources map[uint64][]byte

func (h block) deduplicated() bool { return h.kind == kindData && h.parameters[0] >= withReferences }

func (s sources) add(position uint64, literals []byte) {
	if s != nil && len(s) < maxSourceBlocks {
		s[position] = literals
	}
}

// decode is block.decode, for a block that may have references.
func (s sources) decode(h block, body []byte, output *allowance) ([]byte, error) {
	if !h.deduplicated() {
		raw, err := h.decode(body, output)
		if h.kind == kindData {
			s.add(h.position, raw)
		}
		return raw, err
	}
	if h.parameters[0] -= withReferences; !knownCodec(h.parameters[0]) {
		return nil, unsupported("codec")
	} else if s == nil {
		return nil, corrupt("references without a dedup block")
	} else if err := output.spend(int(h.raw)); err != nil {
		return nil, err
	}

	type reference struct{ gap, length, distance, start uint64 }
	var references []reference
	table, data := column{new(parser), body[:h.tableLength]}, body[h.tableLength:]
	number := func() uint64 { return table.uint(math.MaxUint64, "a field of a reference") }
	left, count := h.raw, h.raw // the bytes after the references so far; the literals
	for n := number(); n > 0 && table.err == nil; n-- {
		r := reference{number(), number(), number(), number()}
		table.refuseIf(r.length < 64, corrupt, "a reference is too short")
		table.refuseIf(r.gap > left || r.length > left-r.gap, corrupt, "the references pass the raw length")
		references, left, count = append(references, r), left-r.gap-r.length, count-r.length
	}
	table.refuseIf(len(references) == 0, corrupt, "no references")
	table.refuseIf(count == 0 && (h.parameters != [12]byte{} || len(table.rest)+len(data) > 0), corrupt, "a codec without literals")
	var literals []byte
	err := table.err
	if err == nil && count > 0 {
		literals, err = DecodeBody(h.parameters, table.rest, data, int(count))
	}
	if err != nil {
		return nil, err
	} else if xxhash.Sum64(slices.Concat(body[:h.tableLength], literals)) != h.rawSum {
		return nil, corrupt("raw checksum")
	}
	s.add(h.position, literals)

	var raw []byte
	var used uint64
	for _, r := range references {
		raw, used = append(raw, literals[used:used+r.gap]...), used+r.gap
		source, ok := s[h.position-r.distance]
		if r.distance == 0 {
			source = source[:min(used, uint64(len(source)))]
		}
		if !ok || r.distance > h.position {
			return nil, corrupt("a reference leads to no data block")
		} else if r.start > uint64(len(source)) || r.length > uint64(len(source))-r.start {
			return nil, corrupt("a reference passes the literals that it may use")
		}
		raw = append(raw, source[r.start:r.start+r.length]...)
	}
	return append(raw, literals[used:]...), nil
}
