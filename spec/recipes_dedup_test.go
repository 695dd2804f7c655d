package spec

import (
	"slices"
	"strings"

	"github.com/cespare/xxhash/v2"

	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/pack"
)

const kindDedup = 8

// A referrer is a data block with references: its raw bytes and what stands for them.
type referrer struct {
	raw, literals string
	table         []byte
	codec         byte
}

// referring returns a draft with a dedup block, and then a file for each referrer. One
// without a table is a plain block.
func referring(referrers ...referrer) draft {
	var files []record
	for i, r := range referrers {
		files = append(files, file(string(rune('a'+i)), r.raw))
	}
	d := cut(files...)
	sum := func(r referrer) uint64 { return xxhash.Sum64(join(r.table, []byte(r.literals))) }
	d.table = func(kind byte, i int, t *table) {
		if kind == kindEntries && referrers[i].table != nil {
			t.dataSum = sum(referrers[i])
		}
	}
	return d.withBlocks(func(blocks []block) []block {
		for i, r := range referrers {
			if b := &blocks[2*i+1]; r.table != nil {
				b.parameters, b.table, b.data = [12]byte{128 + r.codec}, r.table, []byte(r.literals)
				b.header = func(h []byte) { le.PutUint64(h[56:], sum(r)) }
			}
		}
		return slices.Insert(blocks, 0, newBlock(kindDedup, 0, []byte{0}))
	})
}

// then returns d with a further change to its blocks.
func (d draft) then(change func([]block) []block) draft {
	first := d.blocks
	return d.withBlocks(func(blocks []block) []block { return change(first(blocks)) })
}

func (c *cookbook) deduplication() {
	text := string(words(1, 100))
	plain := referrer{raw: text}
	// A reference is its gap, length, distance and start.
	second := func(table ...uint64) draft {
		return referring(plain, referrer{raw: "<" + text[10:80] + ">", literals: "<>", table: uints(table...)})
	}
	own := func(table ...uint64) draft {
		return referring(referrer{raw: text + text, literals: text, table: uints(table...)})
	}
	copied := referrer{raw: text, table: uints(1, 0, 100, 100, 0)}
	good := second(1, 1, 70, 100, 10)
	c.is(success, "dedup-example", good)
	c.is(success, "dedup-own-block", own(1, 100, 100, 0, 0))
	c.is(success, "dedup-no-literals", referring(plain, copied))
	c.is(success, "dedup-unused", referring(plain))
	c.is(success, "dedup-start-counts-literals", referring(plain,
		referrer{raw: text + strings.ToUpper(text), literals: strings.ToUpper(text), table: copied.table},
		referrer{raw: strings.ToUpper(text), table: uints(1, 0, 100, 200, 0)}))
	for name, d := range map[string]draft{
		"to-itself":            own(1, 0, 100, 0, 0),
		"forward":              own(1, 99, 100, 0, 0),
		"to-a-later-block":     second(1, 1, 70, 1<<64-72, 0),
		"to-a-reference":       referring(plain, copied, copied),
		"in-a-circle":          referring(referrer{raw: text, table: uints(1, 0, 100, 1<<64-100, 0)}, copied),
		"before-the-content":   second(1, 1, 70, 101, 10),
		"into-a-block":         second(1, 1, 70, 90, 0),
		"past-the-literals":    second(1, 1, 70, 100, 31),
		"start-wraps":          second(1, 1, 70, 100, 1<<64-1),
		"past-the-raw-length":  second(1, 3, 70, 100, 10),
		"too-short":            referring(plain, referrer{raw: text[:63] + ".", literals: ".", table: uints(1, 0, 63, 100, 0)}),
		"no-references":        referring(referrer{raw: text, literals: text, table: uints(0)}),
		"count-too-large":      second(2, 1, 70, 100, 10),
		"table-to-spare":       second(1, 1, 70, 100, 10, 0),
		"codec-for-no-literal": referring(plain, referrer{raw: text, table: copied.table, codec: 8}),
		"unannounced":          good.then(func(b []block) []block { return b[1:] }),
		"announced-twice":      good.then(func(b []block) []block { return slices.Insert(b, 0, b[0]) }),
		"announced-late":       good.then(func(b []block) []block { return slices.Insert(slices.Clone(b[1:]), 2, b[0]) }),
		"literal-changed":      good.then(func(b []block) []block { b[4].data = []byte("()"); return b }),
	} {
		c.is(corrupt, "dedup-"+name, d)
	}
	c.is(unsupported, "dedup-codec-11", referring(plain, referrer{raw: text, table: uints(0), codec: 11}))
	for _, codec := range []string{"zstd", "huffman", "mix"} {
		c.add("valid/packed-dedup-"+codec, success, func() []byte {
			o := pack.Options{Unprotected: true, Dedup: true, BlockSize: 2000, Codec: codecs.Options{Codec: codec}}
			a, b := words(1, 700), words(2, 900)
			return packOne(o, fileItem("a", a), fileItem("a2", a), fileItem("b", b), fileItem("a3", a), fileItem("b2", b))
		})
	}
}

// mixing has what only long or special inputs show of the codec mix.
func (c *cookbook) mixing() {
	e := examples()["mix"]
	stored := e.withData(unhex("00 02 00 00 01"), []byte("abc")).giving("abc")
	c.is(success, "mix-stored-run", stored.draft())
	c.is(success, "mix-filter", e.withData(unhex("01 06 00 00 01 90 90 e8 00 00 01 00")).giving("\x90\x90\xe8\xff\xff\xff\xff").draft())
	c.is(corrupt, "mix-filter-2", stored.withData([]byte{2}, stored.data[1:]).draft())
	c.is(corrupt, "mix-run-of-kind-2", stored.withData(unhex("00 02 00 00 02"), []byte("abc")).draft())
	c.is(corrupt, "mix-value-is-not-low", e.withData(e.data[:len(e.data)-1], []byte{e.data[len(e.data)-1] + 1}).draft())

	var program, table []byte
	for i, b := range noise(1, 1500) {
		program = append(program, [][]byte{{0xE8}, {0x48, 0x8B, 0x05}}[b%2]...)
		program = le.AppendUint32(program, uint32(int(b/32)*999-len(program)))
		table = append(le.AppendUint16(table, uint16(i)), 1, 2, b/64, 255, 4)
	}
	source := strings.Repeat("func F(a [2]int) {\n\treturn (((((((((a[0] + 10))))))))) // Größe\n}\n", 30)
	for name, content := range map[string][]byte{
		"program": program, "table": table, "source": join([]byte(source), words(3, 3000), []byte(strings.ReplaceAll(source, "10", "7"))),
		"runs":    join(words(1, 8192), noise(1, 8192), words(2, 500), noise(1, 3000)),
		"largest": join(words(1, 3000), make([]byte, 1<<20), words(1, 6000)), // tables
	} {
		c.add("valid/packed-mix-"+name, success, func() []byte {
			return packOne(pack.Options{Unprotected: true, Codec: codecs.Options{Codec: "mix"}}, fileItem(name, content))
		})
	}
}
