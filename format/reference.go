package format

import (
	"fmt"
	"sort"

	"github.com/cespare/xxhash/v2"

	"github.com/hamper-archive/hamper/codecs"
)

// The limits of deduplication.
const (
	MinReferenceLength = 64      // bytes that a reference stands for
	MaxSourceBlocks    = 1 << 20 // only so many data blocks, from the first, can be referred to
)

// deduplicated is added to the codec of a data block that has references.
const deduplicated codecs.ID = 128

// A Place is a run of the literals of one data block: of the bytes that it holds
// itself. In a block without references, those are all its bytes.
type Place struct {
	Block         int64 // the block's position
	Start, Length int
}

// A Reference stands for bytes of a data block that are stored at another Place.
type Reference struct {
	Literals int // of the block, before it
	At       int // among all the block's bytes
	Place
}

// References are those of one block, in order.
type References []Reference

// Add appends a reference to p for the bytes from at on, or lengthens the last
// one if p goes on where that ends.
func (rs References) Add(at int, p Place) References {
	literals := at
	if len(rs) > 0 {
		last := &rs[len(rs)-1]
		gap := at - last.At - last.Length
		if literals = last.Literals + gap; gap == 0 && p.Block == last.Block && p.Start == last.Start+last.Length {
			last.Length += p.Length
			return rs
		}
	}
	return append(rs, Reference{literals, at, p})
}

// Literals returns how many a block of rawLength bytes has.
func (rs References) Literals(rawLength int) int {
	if len(rs) == 0 {
		return rawLength
	}
	last := rs[len(rs)-1]
	return last.Literals + rawLength - last.At - last.Length
}

// Find returns where 1 to n bytes from at on are stored, for the block at a position.
func (rs References) Find(block int64, at, n int) Place {
	i := sort.Search(len(rs), func(i int) bool { return rs[i].At+rs[i].Length > at })
	if i < len(rs) {
		r := rs[i]
		if skip := at - r.At; skip >= 0 {
			return Place{r.Block, r.Start + skip, min(n, r.Length-skip)}
		}
		n = min(n, r.At-at)
	}
	return Place{block, rs[:i].Literals(at), n}
}

// CheckWithin checks a place that a reference names against the number of literals
// in its block, which is 0 if no data block begins there.
func (p Place) CheckWithin(literals int) error {
	if p.Start+p.Length > literals {
		return fmt.Errorf("%w: a reference leads to no bytes of a block at position %d", ErrCorrupt, p.Block)
	}
	return nil
}

// Deduplicated reports whether h heads a data block with references.
func (h Header) Deduplicated() bool { return h.Kind == KindData && h.Params.Codec >= deduplicated }

// LiteralParams returns the parameters of the codec that decodes the block's literals.
func (h Header) LiteralParams() codecs.Params {
	if h.Deduplicated() {
		h.Params.Codec -= deduplicated
	}
	return h.Params
}

// DedupBlock returns the block that must come before the first chunk if any data
// block has references.
func DedupBlock() Block { return storedBlock(KindDedup, 0, []byte{0}) }

// NewDataBlock is [NewBlock] for a data block of rawLength bytes that may have
// references. A codec made encoded of its literals.
func NewDataBlock(position int64, rawLength int, rs References, literals []byte, encoded codecs.Block) Block {
	if len(rs) == 0 {
		return NewBlock(KindData, position, literals, encoded)
	}
	table, before := appendUint(nil, len(rs)), 0
	for _, r := range rs {
		table = appendUint(appendUint(table, r.Literals-before), r.Length)
		table, before = appendUint(appendUint(table, position-r.Block), r.Start), r.Literals
	}
	table = append(table, encoded.Table...)
	h := Header{
		Kind: KindData, Position: position, Params: encoded.Params,
		TableLength: len(table), StoredLength: len(encoded.Data), RawLength: rawLength,
		RawSum: sumOf(table, literals), BodySum: sumOf(table, encoded.Data),
	}
	h.Params.Codec += deduplicated
	return Block{h, table, encoded.Data}
}

func sumOf(first, second []byte) uint64 {
	var d xxhash.Digest
	d.Reset()
	_, _ = d.Write(first) // never fails
	_, _ = d.Write(second)
	return d.Sum64()
}

// ParseReferences splits what [Header.Open] gave for a deduplicated block into its
// references, and the block from which a codec decodes its literals. References to
// other blocks remain to be checked: see [Place.CheckWithin].
func ParseReferences(h Header, b codecs.Block) (rs References, literals codecs.Block, err error) {
	c := cursor{b.Table, &err}
	number := func(most int64, fault string) int64 {
		v := c.uvarint()
		if v > uint64(most) {
			c.fail(fault)
			return 0
		}
		return int64(v)
	}
	const tooLong = "the references pass the end of the block"
	count := number(int64(min(h.RawLength/MinReferenceLength, len(b.Table)/4)), "too many references")
	if count == 0 {
		c.fail("no references")
	}
	rs = make(References, 0, count)
	for end, own := 0, 0; len(rs) < int(count) && err == nil; {
		gap := int(number(int64(h.RawLength-end), tooLong))
		r := Reference{Literals: own + gap, At: end + gap}
		r.Length = int(number(int64(h.RawLength-r.At), tooLong))
		r.Block = h.Position - number(h.Position, "a reference leads before the content")
		r.Start = int(number(MaxBlockSize, "a reference leads beyond any block"))
		if r.Length < MinReferenceLength {
			c.fail("a reference is too short")
		} else if r.Block == h.Position && r.Start+r.Length > r.Literals {
			c.fail("a reference leads to itself or forward")
		}
		rs, end, own = append(rs, r), r.At+r.Length, r.Literals
	}
	literals = codecs.Block{Params: h.LiteralParams(), Table: c.b, Data: b.Data}
	if rs.Literals(h.RawLength) == 0 && literals.Params.Codec != storeCodec {
		c.fail("a codec without literals")
	}
	if err != nil {
		return nil, codecs.Block{}, fmt.Errorf("data block at offset %d: %w", h.Offset, err)
	}
	return rs, literals, nil
}

// CheckLiterals is [Header.CheckRaw] for any block. Table is its whole code table.
func (h Header) CheckLiterals(table, literals []byte) error {
	if !h.Deduplicated() {
		return h.CheckRaw(literals)
	} else if sumOf(table, literals) != h.RawSum {
		return h.decodesWrongly()
	}
	return nil
}

// sources are the blocks that references may lead to, for a [Checker].
type sources struct {
	announced bool // by a dedup block
	blocks    []source
}

type source struct {
	position int64
	literals int
}

func (s *sources) add(h Header) error {
	if h.Deduplicated() && !s.announced {
		return fmt.Errorf("%w: the block at offset %d has references, and the archive no dedup block", ErrCorrupt, h.Offset)
	}
	if s.announced && len(s.blocks) < MaxSourceBlocks {
		s.blocks = append(s.blocks, source{h.Position, h.RawLength})
	}
	return nil
}

// References checks those of the last block, a data block.
func (c *Checker) References(rs References) error {
	blocks := c.sources.blocks
	if last := len(blocks) - 1; last >= 0 && blocks[last].position == c.last.Position {
		blocks[last].literals = rs.Literals(c.last.RawLength)
	}
	for _, r := range rs {
		literals := 0
		if i := sort.Search(len(blocks), func(i int) bool { return blocks[i].position >= r.Block }); i < len(blocks) && blocks[i].position == r.Block {
			literals = blocks[i].literals
		}
		if err := r.CheckWithin(literals); err != nil {
			return err
		}
	}
	return nil
}
