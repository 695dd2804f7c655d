package target

import (
	"slices"

	"github.com/cespare/xxhash/v2"

	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/codecs/registry"
	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/sector"
)

// A recipe is an archive without the parts that a fuzzer cannot guess. It is
// five bytes of choices and a list of parts, each an operation, a 16-bit length
// and that many bytes. Sealing adds data blocks, positions, the seek table, the
// end block, every checksum and the parity.
type recipe struct {
	protection *sector.Protection
	codec      codecs.Codec // of the data blocks
	parts      []part
}

type part struct {
	op    byte
	bytes []byte
}

const (
	opChunk     = iota // a record table, to be followed by its data
	opIndex            // a record table; without any, the index repeats the chunks' tables
	opSkippable        // the body of a block of the future
	opHeader           // a block's number, an offset, and bytes to XOR into its header
	opRaw              // the same for its raw bytes
	opBody             // the same for its encoded bytes
	opDrop             // the number of a block to leave out
	opSpoil            // the number of a block, and an offset to damage after sealing
	ops
)

const (
	maxParts = 24
	maxChunk = 64 << 10
)

func readRecipe(in input) (r recipe) {
	choice := in.byte()
	r.codec = registry.All()[int(choice>>1)%len(registry.All())]
	if p := readProtection(&in); choice&1 != 0 {
		p.Span = max(p.Span, 3000)
		r.protection = &p
	}
	for len(in) > 0 && len(r.parts) < maxParts {
		r.parts = append(r.parts, part{in.byte() % ops, in.take(in.uint16())})
	}
	return r
}

func recipeBytes(choice byte, parts ...part) []byte {
	out := []byte{choice, 0, 0, 0, 0}
	for _, p := range parts {
		out = slices.Concat(out, []byte{p.op}, le16(len(p.bytes)), p.bytes)
	}
	return out
}

// contentAt returns the bytes that every recipe has at a position.
func contentAt(position, n int64) []byte {
	b := make([]byte, n)
	for i := range b {
		p := position + int64(i)
		b[i] = 'a' + byte((p^p>>4^p>>9)&15)
	}
	return b
}

// A sealer lays out the blocks of a recipe.
type sealer struct {
	recipe
	stream []byte
	blocks int
	digest uint64
}

var recipeID = format.ID{'f', 'u', 'z', 'z'}

func (r recipe) seal() []byte {
	s := sealer{recipe: r}
	var (
		position int64
		rows     []format.Location
		end      format.End
		index    [][]byte
	)
	for _, p := range r.parts {
		switch p.op {
		case opSkippable:
			s.add(200, position, p.bytes)
		case opChunk:
			table, raw := parseLeniently(position, p.bytes)
			index = append(index, slices.Clone(raw))
			for _, record := range table.Records {
				end.Add(&record)
			}
			data := contentAt(position, min(table.Length, maxChunk))
			if len(data) > 0 {
				le.PutUint64(raw, xxhash.Sum64(data))
			}
			s.add(format.KindEntries, position, raw)
			if len(data) > 0 {
				rows = append(rows, s.add(format.KindData, position, data))
			}
			position += table.Length
		}
	}
	if own := r.with(opIndex); len(own) > 0 {
		index = own
	}
	end.IndexOffset = int64(len(s.stream))
	var indexed int64
	for _, raw := range index {
		table, raw := parseLeniently(indexed, raw)
		s.add(format.KindIndex, indexed, raw)
		indexed += table.Length
	}
	end.SeekOffset = int64(len(s.stream))
	for some := range slices.Chunk(rows, 2) {
		s.add(format.KindSeek, some[0].Position, seekBytes(some))
	}
	end.Digest = s.digest
	s.add(format.KindEnd, position, endBytes(end))
	if r.protection != nil && len(s.stream) > 0 && len(s.stream) < maxInput/4 {
		return protect(s.stream, recipeID, *r.protection)
	}
	return s.stream
}

// with returns the bytes of the parts with one operation.
func (r recipe) with(op byte) (all [][]byte) {
	for _, p := range r.parts {
		if p.op == op {
			all = append(all, p.bytes)
		}
	}
	return all
}

// parseLeniently returns a copy of raw without its data checksum, and the table
// in it, which is empty if there is none.
func parseLeniently(position int64, raw []byte) (*format.Table, []byte) {
	raw = slices.Clone(raw)
	clear(raw[:min(8, len(raw))])
	table, err := format.ParseTable(storedHeader(format.KindIndex, position, raw), raw)
	if err != nil {
		return new(format.Table), raw
	}
	return table, raw
}

// patch applies to b the parts with operation op that name the current block.
func (s *sealer) patch(op byte, b []byte) []byte {
	b = slices.Clone(b)
	for _, bytes := range s.with(op) {
		if in := input(bytes); int(in.byte()) == s.blocks && len(b) > 0 {
			for at := int(in.byte()) % len(b); at < len(b) && len(in) > 0; at++ {
				b[at] ^= in.byte()
			}
		}
	}
	return b
}

// add appends a block, and returns its row for a seek table.
func (s *sealer) add(kind format.Kind, position int64, raw []byte) format.Location {
	defer func() { s.blocks++ }()
	raw = s.patch(opRaw, raw)
	encoded := codecs.Block{Data: raw}
	if kind == format.KindData {
		encoded = must(s.codec.Encode(nil, raw, must(s.codec.Resolve(codecs.Options{}))))
	}
	body := s.patch(opBody, slices.Concat(encoded.Table, encoded.Data))
	encoded.Table, encoded.Data = body[:len(encoded.Table)], body[len(encoded.Table):]
	h := format.NewBlock(kind, position, raw, encoded).Header
	h.Archive, h.Offset = recipeID, int64(len(s.stream))
	header := s.patch(opHeader, h.Append(nil)[:headerSumAt])
	row := h.Location()
	row.Checksum = xxhash.Sum64(header)
	if !slices.ContainsFunc(s.with(opDrop), func(b []byte) bool { return len(b) > 0 && int(b[0]) == s.blocks }) {
		s.stream = append(s.stream, s.patch(opSpoil, append(le.AppendUint64(header, row.Checksum), body...))...)
		s.digest = xxhash.Sum64(le.AppendUint64(le.AppendUint64(nil, s.digest), row.Checksum))
	}
	return row
}

// members works out from the tables alone what the archive holds, provided that
// it is valid and that no part rewrites a block.
func (r recipe) members() (members []member) {
	var position int64
	var content []byte
	for _, raw := range r.with(opChunk) {
		table, _ := parseLeniently(position, raw)
		for _, record := range table.Records {
			extents := record.Extents
			if !record.Sparse {
				extents = []format.Extent{{Offset: record.Before, Length: record.Length}}
			}
			for _, x := range extents {
				if x.Offset+x.Length <= maxOutput { // only a withdrawn file can have been larger
					content = append(content, make([]byte, max(0, x.Offset-int64(len(content))))...)
					content = append(content, contentAt(position, x.Length)...)
				}
				position += x.Length
			}
			if record.Continuing {
				continue
			}
			if !record.Withdrawn {
				members = append(members, member{record.Entry, append(content, make([]byte, record.Size-int64(len(content)))...)})
			}
			content = nil
		}
	}
	return members
}

// sealedBlocks reads hostile archives whose checksums and parity are all right.
func sealedBlocks(data []byte) bool {
	r := readRecipe(data)
	archive := r.seal()
	file, _ := examine(archive)
	if file.err == nil && len(r.with(opRaw))+len(r.with(opHeader))+len(r.with(opDrop)) == 0 {
		file.requireTrue(r.members())
	}
	return file.err == nil
}

func sealedBlocksSeeds() [][]byte {
	chunk := func(records ...format.Record) part { return part{opChunk, tableBytes(0, records...)} }
	split := func(e format.Entry, withdrawn bool) []part {
		first, second := splitRecords(e, withdrawn)
		return []part{chunk(first), chunk(second)}
	}
	all, file, sparse := recordsOf(sampleEntries()...), sampleEntries()[1], sampleEntries()[5]
	several := []part{chunk(all[:2]...), chunk(all[2:5]...), {opSkippable, []byte("future")}, chunk(all[5:7]...), chunk(all[7:]...)}
	seeds := [][]byte{
		recipeBytes(0, chunk(all...)),
		recipeBytes(2, several...),
		recipeBytes(0, split(format.Entry{Type: format.TypeStream, Size: 50}, false)...),
		recipeBytes(1, chunk(all[:2]...)),
		recipeBytes(0, split(file, true)...),
		recipeBytes(0, split(sparse, false)...),
		recipeBytes(0, append(split(file, false), part{opIndex, tableBytes(0, recordsOf(file)...)})...),
	}
	for codec := range byte(len(registry.All())) {
		seeds = append(seeds, recipeBytes(2*codec, chunk(recordsOf(file)...), part{opBody, []byte{1, 9, 0}}))
	}
	for block := range byte(14) {
		op := []byte{opHeader, opRaw, opSpoil}[block%3]
		seeds = append(seeds, recipeBytes(0, append(several, part{op, []byte{block, 24, 1}})...))
	}
	return seeds
}
