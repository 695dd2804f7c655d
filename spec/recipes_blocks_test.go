package spec

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

// is adds a draft that is cheap to describe.
func (c *cookbook) is(result, name string, d draft) {
	c.addCrafted(name, result, func() draft { return d })
}

func u32(v uint32) []byte { return le.AppendUint32(nil, v) }
func u64(v uint64) []byte { return le.AppendUint64(nil, v) }

func inserting(at int, b block) func([]block) []block {
	return func(blocks []block) []block { return slices.Insert(blocks, at, b) }
}

// picking rearranges blocks.
func picking(order ...int) func([]block) []block {
	return func(blocks []block) (picked []block) {
		for _, i := range order {
			picked = append(picked, blocks[i])
		}
		return picked
	}
}

func (c *cookbook) blocks() {
	h, two := hello(), cut(file("a", "first"), file("b", "second"))
	note := newBlock(128, 77, []byte("note"))
	c.is(success, "block-no-entries", draft{})
	c.is(success, "block-hints", h.withHeader(1, 6, 0xff))
	for at, place := range map[int]string{0: "first", 2: "before-index", 3: "before-seek", 4: "before-end"} {
		c.is(success, "block-skippable-"+place, h.withBlocks(inserting(at, note)))
	}
	c.is(success, "block-skippable-of-unknown-codec", h.withBlocks(inserting(2,
		block{kind: 255, parameters: [12]byte{200, 1, 2, 3}, data: []byte("opaque"), raw: []byte("?")})))
	c.is(success, "block-two-seek-blocks", two.withBlocks(picking(0, 1, 2, 3, 4, 5, 6, 6, 7)))

	c.is(corrupt, "header-version-0", h.withHeader(0, 4, 0))
	c.is(newer, "header-version-2", h.withHeader(0, 4, 2))
	c.is(newer, "header-version-2-in-a-later-block", h.withHeader(1, 4, 2))
	for _, kind := range []byte{0, 6, 127} {
		c.is(unsupported, fmt.Sprint("header-kind-", kind), h.withBlocks(inserting(2, newBlock(kind, 0, []byte("new")))))
	}
	c.is(unsupported, "header-required-flag", h.withHeader(1, 7, 1))
	c.is(unsupported, "header-codec-11", h.withHeader(1, 44, 11))
	c.is(lost, "header-of-another-archive", h.withHeader(1, 8, 'X'))
	c.is(lost, "header-wrong-offset", h.withHeader(1, 16, 1))
	c.is(corrupt, "header-raw-length-0", h.withBlocks(inserting(2, newBlock(128, 0, nil))))
	c.is(limit, "header-offset-2^62", h.withHeader(1, 16, u64(1<<62)...))
	c.is(limit, "header-position-2^62", h.withBlocks(inserting(2, newBlock(128, 1<<62, []byte("note")))))
	c.is(limit, "header-body-above-2^24", h.withHeader(1, 32, join(u32(1), u32(1<<24), u32(14), []byte{3})...))
	c.is(limit, "header-raw-length-above-2^24", h.withHeader(1, 40, join(u32(1<<24+1), []byte{1})...))
	c.is(limit, "header-entries-block-above-2^22", h.withHeader(0, 40, join(u32(1<<22+1), []byte{1})...))
	c.is(corrupt, "store-with-a-parameter", h.withHeader(1, 45, 1))
	c.is(corrupt, "store-with-a-table", h.withBlock(1, func(b *block) { b.table, b.data = b.raw[:1], b.raw[1:] }))
	c.is(corrupt, "store-lengths-differ", h.withHeader(2, 40, 1))
	c.is(corrupt, "store-checksums-differ", h.withHeader(2, 56, u64(1)...))
	c.is(corrupt, "block-wrong-raw-checksum", h.withBlock(1, func(b *block) {
		b.parameters[0], b.data = 1, zstdEncoder().EncodeAll([]byte("Hello, World!\n"), nil)
	}))

	c.is(corrupt, "order-skippable-inside-chunk", h.withBlocks(inserting(1, note)))
	c.is(corrupt, "order-data-missing", h.withBlocks(picking(0, 2, 4)))
	c.is(corrupt, "order-data-twice", h.withBlocks(picking(0, 1, 1, 2, 3, 4)))
	c.is(corrupt, "order-data-without-entries", h.withBlocks(picking(1, 2, 3, 4)))
	c.is(corrupt, "order-entries-after-index", two.withBlocks(picking(0, 1, 4, 2, 3, 5, 6, 7)))
	c.is(corrupt, "order-index-after-seek", h.withBlocks(picking(0, 1, 3, 2, 4)))
	c.is(corrupt, "order-index-missing", h.withBlocks(picking(0, 1, 3, 4)))
	c.is(corrupt, "order-seek-missing", h.withBlocks(picking(0, 1, 2, 4)))
	c.is(lost, "order-end-missing", h.withBlocks(func(b []block) []block { return append(b[:4], note) }))
	c.is(corrupt, "data-wrong-position", h.withBlock(1, func(b *block) { b.position++ }))
	c.is(corrupt, "data-wrong-length", h.withTable(0, func(t *table) { t.columns[lengths] = uints(13) }))
	c.is(corrupt, "data-of-another-chunk", h.withBlock(1, func(b *block) { *b = newBlock(kindData, 0, []byte("Hello, World!\n")) }))

	for name, change := range map[string]func([]byte) []byte{
		"wrong-position": func(b []byte) []byte { b[28]++; return b },
		"wrong-offset":   func(b []byte) []byte { b[8]++; return b },
		"wrong-length":   func(b []byte) []byte { b[16]++; return b },
		"wrong-checksum": func(b []byte) []byte { b[20]++; return b },
		"partial":        func(b []byte) []byte { return b[:55] },
		"missing":        func(b []byte) []byte { return b[:28] },
		"repeated":       func(b []byte) []byte { return join(b, b[28:]) },
	} {
		d := two
		d.rows = change
		c.is(corrupt, "seek-row-"+name, d)
	}
	c.is(corrupt, "seek-wrong-position", h.withHeader(3, 24, 1))
	for i, field := range []string{"index-offset", "seek-offset", "entries", "withdrawn", "size", "digest"} {
		d := h
		d.end = func(end *[6]uint64) { end[i]++ }
		c.is(corrupt, "end-wrong-"+field, d)
	}
	c.is(corrupt, "end-wrong-position", h.withHeader(4, 24, 15))
	c.is(corrupt, "end-compressed", h.withBlock(4, func(b *block) { b.parameters[0] = 1 }))
	c.is(corrupt, "end-too-long", h.withBlock(4, func(b *block) { b.data = make([]byte, 8) }))

	flipped := func(d draft, at int) func() []byte {
		return func() []byte {
			b := d.bytes()
			b[at] ^= 1
			return b
		}
	}
	c.add("invalid/bare-flip-in-first-magic", lost, flipped(h, 0))
	c.add("invalid/bare-flip-in-version", lost, flipped(h, 4))
	c.add("invalid/bare-flip-in-table", lost, flipped(h, 90))
	c.add("invalid/bare-flip-in-data", lost, flipped(h, 200))
	c.add("invalid/bare-flip-in-skippable-body", lost, flipped(h.withBlocks(inserting(0, note)), 81))
	c.add("invalid/bare-last-byte-missing", lost, func() []byte { b := h.bytes(); return b[:len(b)-1] })
	c.add("invalid/empty-input", notArchive, func() []byte { return []byte{} })
	c.add("invalid/text", notArchive, func() []byte { return []byte(prose) })
	c.add("invalid/block-magic-alone", notArchive, func() []byte { return []byte("\x8aHMB\x01" + prose) })
}

func (c *cookbook) records() {
	h, f := hello(), file("f", "bytes")
	dir := record{kind: typeDir, mode: 0o755, name: "d"}
	link := func(kind byte, target string) record { return record{kind: kind, name: "l", link: strs(target)} }
	owned := func(uid, gid uint64, user, group string) draft {
		r := f.with(hasOwner)
		r.owner = join(uints(uid, gid), strs(user, group))
		return of(r)
	}
	xattrs := func(pairs ...string) draft { return of(f.with(hasXattrs, uints(uint64(len(pairs)/2)), strs(pairs...))) }
	tags := func(tags ...uint64) draft {
		r := f.with(hasExtensions, uints(uint64(len(tags))))
		for _, tag := range tags {
			r = r.with(0, uints(tag), strs("value"))
		}
		return of(r)
	}
	long := func(n int) string { return strings.Repeat("x", n) }

	c.is(success, "record-even-extensions", tags(0, 2, math.MaxUint32-1))
	c.is(success, "record-largest-owner", owned(math.MaxUint32, math.MaxUint32, long(255), long(255)))
	c.is(success, "record-attributes-ascend-unsigned", xattrs("user.a", "", "user.\xff", "\x00"))
	c.is(success, "record-names-repeat", of(file("f", "old"), file("f", "new")))
	c.is(success, "record-names-that-escape", of(file("../up", "1"), file("/root", "2"), file("a//b/", "3")))
	c.is(success, "record-hardlink-to-nothing", of(link(typeHardlink, "nowhere")))
	c.is(success, "record-seconds-wrap", of(record{name: "a", seconds: math.MaxInt64}, record{name: "b", seconds: 1}))

	c.is(corrupt, "table-shorter-than-its-checksum", h.withBlock(0, func(b *block) { *b = newBlock(kindEntries, 0, b.raw[:7]) }))
	c.is(corrupt, "table-no-records", draft{chunks: [][]record{{}}})
	c.is(corrupt, "table-count-too-high", h.withTable(0, func(t *table) { t.count++ }))
	c.is(corrupt, "table-bytes-after-columns", h.withTable(0, func(t *table) { t.tail = []byte{0} }))
	c.is(corrupt, "table-data-checksum-without-data", of(dir).withTable(0, func(t *table) { t.dataSum = 1 }))
	c.is(corrupt, "table-data-checksum-in-index", h.withBlock(2, func(b *block) { b.raw[0] = 1 }))
	for column, name := range []string{"shapes", "prefixes", "names", "lengths", "times", "extras"} {
		c.is(corrupt, "table-"+name+"-not-used-up", h.withTable(0, func(t *table) { t.columns[column] = append(t.columns[column], 0) }))
	}
	c.is(corrupt, "uint-not-shortest", h.withColumn(lengths, 0x8e, 0))
	c.is(corrupt, "uint-unfinished", h.withColumn(lengths, 0x8e))
	c.is(corrupt, "uint-above-64-bits", h.withColumn(times, 0x80, 0x80, 0x80, 0x80, 0x80, 0x80, 0x80, 0x80, 0x80, 2, 0))
	c.is(corrupt, "string-passes-column", of(link(typeSymlink, "t")).withColumn(extras, 2, 't'))

	c.is(unsupported, "record-type-8", of(record{kind: 8, name: "new"}))
	c.is(unsupported, "record-flag-7", of(f.with(128)))
	c.is(unsupported, "record-odd-extension", tags(1))
	c.is(corrupt, "record-mode-010000", of(record{name: "f", mode: 0o10000}))
	c.is(corrupt, "record-sparse-stream", of(record{kind: typeStream}.ofSize(9).with(sparse, uints(0))))
	c.is(corrupt, "record-sized-dir", of(dir.ofSize(0)))
	c.is(corrupt, "record-continuing-dir", cut(dir.with(continuing), dir))
	c.is(corrupt, "record-withdrawn-dir", of(dir.with(withdrawn)))
	c.is(corrupt, "name-empty", of(file("", "bytes")))
	c.is(corrupt, "name-on-stream", of(record{kind: typeStream, name: "s"}))
	c.is(corrupt, "name-without-end", h.withColumn(names, 'h'))
	c.is(corrupt, "name-prefix-passes-previous", h.withColumn(prefixes, 1))
	c.is(corrupt, "name-prefix-not-longest", of(file("ab", ""), file("ac", "")).withTable(0, func(t *table) {
		t.columns[prefixes], t.columns[names] = []byte{0, 0}, []byte("ab\x00ac\x00")
	}))
	c.is(corrupt, "time-nanoseconds-negative", of(record{name: "f", nanoseconds: -1}))
	c.is(corrupt, "time-nanoseconds-1e9", of(record{name: "f", nanoseconds: 1e9}))
	c.is(corrupt, "owner-repeated", owned(0, 0, "", ""))
	c.is(corrupt, "owner-0-byte-in-user", owned(1, 1, "a\x00", ""))
	c.is(corrupt, "owner-0-byte-in-group", owned(1, 1, "", "a\x00"))
	c.is(corrupt, "link-empty", of(link(typeSymlink, "")))
	c.is(corrupt, "link-0-byte", of(link(typeHardlink, "a\x00b")))
	c.is(corrupt, "attributes-none", xattrs())
	c.is(corrupt, "attributes-empty-name", xattrs("", "v"))
	c.is(corrupt, "attributes-0-byte-in-name", xattrs("a\x00", "v"))
	c.is(corrupt, "attributes-repeat", xattrs("a", "1", "a", "2"))
	c.is(corrupt, "attributes-descend", xattrs("b", "1", "a", "2"))
	c.is(corrupt, "extensions-none", tags())
	c.is(corrupt, "extensions-repeat", tags(2, 2))

	c.is(limit, "limit-uid", owned(1<<32, 0, "", ""))
	c.is(limit, "limit-gid", owned(0, 1<<32, "", ""))
	c.is(limit, "limit-user", owned(0, 0, long(256), ""))
	c.is(limit, "limit-group", owned(0, 0, "", long(256)))
	c.is(limit, "limit-major", of(record{kind: typeChardev, name: "c", link: uints(1<<32, 0)}))
	c.is(limit, "limit-minor", of(record{kind: typeChardev, name: "c", link: uints(0, 1<<32)}))
	c.is(limit, "limit-tag", tags(1<<32))
	c.is(limit, "limit-name-of-attribute", xattrs(long(256), ""))
	c.is(limit, "limit-link", of(link(typeSymlink, long(65536))))
	c.is(limit, "limit-prefix", h.withColumn(prefixes, uints(65536)...))
	c.is(limit, "limit-first-number", h.withTable(0, func(t *table) { t.number = 1 << 62 }))
	c.is(limit, "limit-before", h.withTable(0, func(t *table) { t.before = 1 << 62 }))
	c.is(limit, "limit-length", h.withColumn(lengths, uints(1<<62)...))
	c.is(limit, "limit-sum-of-lengths", h.withColumn(lengths, uints(1<<24+1)...))
	c.is(limit, "limit-column", h.withBlock(0, func(b *block) { *b = newBlock(kindEntries, 0, join(b.raw[:11], uints(1<<22+1))) }))
	c.is(limit, "limit-end-of-piece", h.withBlock(2, func(b *block) { b.position = 1<<62 - 14 }))
	c.is(limit, "limit-size", of(f.ofSize(1<<63).with(sparse, uints(1, 0, 5))))
	c.is(limit, "limit-gap", of(f.ofSize(9).with(sparse, uints(1, 1<<63, 5))))
	c.is(limit, "limit-extent", of(f.ofSize(9).with(sparse, uints(1, 0, 1<<63))))
}

func (c *cookbook) pieces() {
	head, tail, whole := file("f", "abc").with(continuing), file("f", "de"), file("f", "abcde")
	other := file("g", "xyz")
	holes := func(r record, size uint64, gapsAndLengths ...uint64) record {
		return r.ofSize(size).with(sparse, uints(uint64(len(gapsAndLengths)/2)), uints(gapsAndLengths...))
	}
	c.is(success, "piece-size-unknown", cut(head, tail).withIndex(of(whole)))
	c.is(success, "piece-size-announced", cut(head.ofSize(5), tail).withIndex(of(whole)))
	c.is(success, "piece-last-is-empty", cut(head, file("f", "")).withIndex(of(file("f", "abc"))))
	c.is(success, "piece-cut-only-in-index", of(whole).withIndex(cut(head, tail)))
	c.is(success, "piece-withdrawn", of(whole.with(withdrawn), other))
	c.is(success, "piece-withdrawn-late", cut(head.ofSize(99), tail.with(withdrawn), other).withIndex(of(whole.with(withdrawn), other)))
	c.is(success, "sparse-all-hole", of(holes(file("f", ""), 1000)))
	c.is(success, "sparse-extent-across-tables", cut(holes(head, 20, 4, 3), holes(tail, 20, 7, 2)).withIndex(of(holes(whole, 20, 4, 5))))
	c.is(success, "sparse-sum-of-sizes-saturates", of(holes(whole, math.MaxInt64, 0, 5), holes(other, math.MaxInt64, 1<<62, 3)))

	c.is(corrupt, "size-without-need", of(whole.ofSize(5)))
	c.is(corrupt, "size-below-stored-bytes", cut(head.ofSize(2), tail.with(withdrawn)))
	c.is(corrupt, "size-not-kept", cut(head.ofSize(6), tail))
	c.is(corrupt, "size-dropped", cut(head.ofSize(8), head, tail))
	c.is(corrupt, "sparse-not-sized", of(whole.with(sparse, uints(1, 0, 5))))
	c.is(corrupt, "sparse-extent-empty", of(holes(whole, 20, 0, 5, 1, 0)))
	c.is(corrupt, "sparse-extents-touch", of(holes(whole, 20, 0, 2, 0, 3)))
	c.is(corrupt, "sparse-extents-do-not-add-up", of(holes(whole, 20, 0, 4)))
	c.is(corrupt, "sparse-extent-passes-size", of(holes(whole, 20, 16, 5)))
	c.is(corrupt, "sparse-extents-overlap-across-tables", cut(holes(head, 20, 4, 3), holes(tail, 20, 6, 2)))
	c.is(corrupt, "sparse-size-changes-when-withdrawn", cut(holes(head, 20, 4, 3), holes(tail, 21, 9, 2).with(withdrawn)))

	c.is(corrupt, "sequence-first-number", of(whole).withTable(0, func(t *table) { t.number = 1 }))
	c.is(corrupt, "sequence-first-position", of(record{name: "f"}).withTable(0, func(t *table) { t.position = 1 }))
	c.is(corrupt, "sequence-before-above-position", of(whole).withTable(0, func(t *table) { t.before = 1 }))
	c.is(corrupt, "sequence-position-jumps", cut(whole, record{name: "g"}).withTable(1, func(t *table) { t.position++ }))
	c.is(corrupt, "sequence-number-jumps", cut(whole, other).withTable(1, func(t *table) { t.number++ }))
	c.is(corrupt, "sequence-before-in-new-entry", cut(whole, other).withTable(1, func(t *table) { t.before = 1 }))
	c.is(corrupt, "continuing-not-last", of(head, tail))
	c.is(corrupt, "continuing-empty", cut(file("f", "").with(continuing), whole))
	c.is(corrupt, "continuing-withdrawn", cut(head.with(withdrawn), tail))
	c.is(corrupt, "continuing-into-nothing", of(head))
	c.is(corrupt, "continuing-wrong-number", cut(head, tail).withTable(1, func(t *table) { t.number++ }))
	c.is(corrupt, "continuing-wrong-before", cut(head, tail).withTable(1, func(t *table) { t.before-- }))
	for field, change := range map[string]func(*record){
		"type":        func(r *record) { r.kind, r.name = typeStream, "" },
		"name":        func(r *record) { r.name = "F" },
		"mode":        func(r *record) { r.mode = 0o755 },
		"seconds":     func(r *record) { r.seconds = 1 },
		"nanoseconds": func(r *record) { r.nanoseconds = 1 },
		"owner":       func(r *record) { r.flags, r.owner = hasOwner, uints(1, 0, 0, 0) },
		"attributes":  func(r *record) { *r = r.with(hasXattrs, uints(1), strs("a", "b")) },
		"extensions":  func(r *record) { *r = r.with(hasExtensions, uints(1, 2, 0)) },
		"sparse-flag": func(r *record) { *r = holes(*r, 5, uint64(5-len(r.piece)), uint64(len(r.piece))) },
	} {
		tail, changed := tail, whole
		change(&tail)
		change(&changed)
		c.is(corrupt, "continuing-changes-"+field, cut(head, tail).withIndex(of(whole)))
		c.is(corrupt, "index-differs-in-"+field, of(whole).withIndex(of(changed)))
	}
	symlink := func(target string) draft { return of(record{kind: typeSymlink, name: "l", link: strs(target)}) }
	device := func(minor uint64) draft { return of(record{kind: typeChardev, name: "c", link: uints(1, minor)}) }
	c.is(corrupt, "index-differs-in-link", symlink("a").withIndex(symlink("b")))
	c.is(corrupt, "index-differs-in-device", device(3).withIndex(device(5)))
	c.is(corrupt, "index-differs-in-withdrawn", of(whole).withIndex(of(whole.with(withdrawn))))
	c.is(corrupt, "index-differs-in-lengths", of(whole, other).withIndex(of(file("f", "abcd"), file("g", "exyz"))))
	c.is(corrupt, "index-differs-in-size", of(holes(whole, 20, 4, 5)).withIndex(of(holes(whole, 21, 4, 5))))
	c.is(corrupt, "index-differs-in-extents", of(holes(whole, 20, 4, 5)).withIndex(of(holes(whole, 20, 5, 5))))
	c.is(corrupt, "index-lacks-an-entry", of(whole, record{name: "g"}).withIndex(of(whole)))
	c.is(corrupt, "index-has-an-entry-more", of(whole).withIndex(of(whole, record{name: "g"})))
}

// limits adds a vector at each limit of bulk, and one just beyond. Their
// entries are withdrawn, which keeps the manifest short.
func (c *cookbook) limits() {
	gone := file("f", "").with(withdrawn)
	tagged := func(n int) record {
		rest := uints(uint64(n))
		for tag := range uint64(n) {
			rest = append(rest, uints(2*tag, 0)...)
		}
		return gone.with(hasExtensions, rest)
	}
	named := func(n int) record { return file(strings.Repeat("x", n), "").with(withdrawn) }
	for name, make := range map[string]func(over int) draft{
		"name":    func(over int) draft { return of(named(65535 + over)) },
		"records": func(over int) draft { return of(slices.Repeat([]record{gone}, 16384+over)...) },
		"bytes-in-names": func(over int) draft {
			return of(append(slices.Repeat([]record{named(65535)}, 64), named(64+over))...)
		},
		"pairs-of-record": func(over int) draft { return of(tagged(4096 + over)) },
		"pairs-of-table": func(over int) draft {
			return of(append(slices.Repeat([]record{tagged(4096)}, 15), tagged(4095), tagged(1+over))...)
		},
		"bytes-in-pairs": func(over int) draft {
			return of(gone.with(hasXattrs, uints(1), strs("a", strings.Repeat("x", 1<<20-1+over))))
		},
		"extents": func(over int) draft {
			holes := func(n int) record {
				r := file("f", strings.Repeat("x", n)).ofSize(1 << 20)
				return r.with(withdrawn|sparse, uints(uint64(n)), slices.Repeat([]byte{1, 1}, n))
			}
			return of(holes(65535), holes(1+over))
		},
	} {
		c.addCrafted("limit-"+name, success, func() draft { return make(0) })
		c.addCrafted("limit-"+name, limit, func() draft { return make(1) })
	}
	c.addCrafted("limit-block", success, func() draft { return of(file("zeros", string(make([]byte, 1<<24)))) })
}
