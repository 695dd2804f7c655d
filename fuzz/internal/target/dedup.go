package target

import (
	"bytes"
	"slices"

	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/codecs/registry"
	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/sector"
	"github.com/hamper-archive/hamper/pack"
)

// references reads archives of one file a block, whose references are the fuzzer's
// and whose checksums are right. The reference decoder must accept the same ones.
func references(data []byte) bool {
	in, archive := input(data), new(bytes.Buffer)
	w, position := format.NewWriter(archive, recipeID), int64(0)
	for range pick(&in, 1, 1, 1, 1, 1, 1, 0, 2) {
		succeed(w.Write(format.DedupBlock()))
	}
	var totals format.Totals
	var starts []int64
	for len(in) > 0 && len(starts) < 8 {
		starts = append(starts, position)
		b := hostileBlock(&in, starts)
		r := format.Record{Number: totals.Entries, Position: position, Length: int64(b.Header.RawLength)}
		r.Name, r.Size = string(rune('a'+r.Number)), r.Length
		var table format.TableBuilder
		succeed(table.Add(&r))
		entries, index := table.Append(nil, b.Header.RawSum), table.Append(nil, 0)
		succeed(w.Write(format.NewBlock(format.KindEntries, position, entries, codecs.Block{Data: entries})))
		succeed(w.Write(b))
		succeed(w.Write(format.NewBlock(format.KindIndex, position, index, codecs.Block{Data: index})))
		totals.Add(&r)
		position += r.Length
	}
	succeed(w.Finish(totals))
	examine(archive.Bytes())
	return compareArchive(archive.Bytes())
}

// hostileBlock returns a data block at the last of the positions where blocks start.
func hostileBlock(in *input, starts []int64) format.Block {
	position := starts[len(starts)-1]
	var rs format.References
	at, own := 0, 0
	for range in.below(6) {
		gap, p := int(in.byte()), format.Place{Length: int(in.byte()), Start: int(in.byte())}
		p.Block = pick(in, starts...) + pick(in, 0, 0, 0, 0, 1, -1, int64(at+gap), 300, -1<<40)
		rs = append(rs, format.Reference{Literals: own + gap, At: at + gap, Place: p})
		at, own = at+gap+p.Length, own+gap
	}
	rest := max(int(in.byte()), 1-at)
	literals := contentAt(position, int64(own+rest))
	encoder := must(registry.NewEncoder(codecs.Options{Codec: pick(in, "store", "zstd", "huffman", "mix")}))
	return format.NewDataBlock(position, at+rest, rs, literals, must(encoder.Encode(nil, literals)))
}

func referencesSeeds() (seeds [][]byte) {
	const plain = "\x00\x00\xfa\x00" // after a dedup block, 250 stored bytes
	add := func(reference string, codec byte) {
		seeds = append(seeds, append([]byte(plain+"\x01"+reference), 60*codec, codec))
	}
	for codec := range byte(4) {
		add("\x00\x64\x05\x00\x00", codec) // to the first block
		add("\x80\x64\x05\x01\x00", codec) // to its own
	}
	for i, refused := range []string{
		"\x00\x64\x00\x01\x00", "\x80\x64\x50\x01\x00", "\x00\x64\x00\x01\x07", // to itself, and forward
		"\x00\x64\xc8\x00\x00", "\x00\x64\x00\x00\x04", "\x00\x64\x00\x00\x08", "\x00\x3f\x00\x00\x00", // outside, and too short
	} {
		add(refused, byte(i%4))
	}
	return seeds
}

// dedupSpecimen packs files that repeat each other's parts.
var dedupSpecimen = remember(func(k salvageKey) (s piece) {
	k.codec, s.members = []string{"store", "zstd", "mix"}[k.seed%3], slices.Clone(salvageSpecimen(k).members[:12])
	in := input(noise(k.seed, 24))
	for range 12 {
		m := pick(&in, s.members...)
		m.Name = string([]byte{'g', 'a' + byte(len(s.members))})
		s.members = append(s.members, m)
	}
	o := pack.Options{ID: &format.ID{1}, Codec: codecs.Options{Codec: k.codec}, BlockSize: k.blockSize, Dedup: true, Unprotected: true}
	if s.archive = packedWith(o, s.members); !k.unprotected {
		s.archive = protect(s.archive, format.ID{1}, sector.Protection{SectorSize: 512, Rows: 512, ParityPermille: 1})
	}
	return s
})

// dedup is salvage for an archive with references.
func dedup(data []byte) bool {
	in := input(data)
	s := dedupSpecimen(salvageKey{in.byte(), "store", pick(&in, 4096, 512, 3000, 16384), in.below(4) == 3, false})
	if len(in) == 0 {
		require(compareArchive(s.archive), "an undamaged archive cannot be read")
	}
	return checkSalvage(harm(&in, s.archive, 6), s)
}

func dedupSeeds() (seeds [][]byte) {
	for i := range byte(6) {
		seeds = append(seeds, []byte{i, i, i}, append([]byte{i, i + 1, i}, noise(i, 2*stepSize)...))
	}
	return seeds
}
