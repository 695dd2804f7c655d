package spec

import (
	"encoding/binary"
	"math"
	"slices"
	"sync"

	"github.com/cespare/xxhash/v2"
	"github.com/klauspost/compress/zstd"
)

// This file writes block streams that no honest writer would. It checks nothing,
// and keeps every checksum, offset and total right unless told otherwise, so
// that a vector breaks one rule only.

var le = binary.LittleEndian

const (
	kindEntries, kindData, kindIndex, kindSeek, kindEnd = 1, 2, 3, 4, 5

	typeFile, typeDir, typeSymlink, typeHardlink, typeChardev, typeStream = 0, 1, 2, 3, 5, 7

	hasOwner, hasXattrs, hasExtensions, sparse, sized, continuing, withdrawn = 1, 2, 4, 8, 16, 32, 64

	shapes, prefixes, names, lengths, times, extras = 0, 1, 2, 3, 4, 5
)

func uints(values ...uint64) (b []byte) {
	for _, v := range values {
		b = binary.AppendUvarint(b, v)
	}
	return b
}

func strs(values ...string) (b []byte) {
	for _, s := range values {
		b = append(binary.AppendUvarint(b, uint64(len(s))), s...)
	}
	return b
}

func join(parts ...[]byte) []byte { return slices.Concat(parts...) }

type record struct {
	kind, flags          byte
	mode                 uint64
	name, piece          string
	seconds, nanoseconds int64  // the deltas
	size                 uint64 // written if the record is sized
	owner, link, rest    []byte // the extras before and after the size
}

func file(name, piece string) record { return record{mode: 0o644, name: name, piece: piece} }

// with returns r with more flags, and more extras after the size.
func (r record) with(flags byte, rest ...[]byte) record {
	r.flags, r.rest = r.flags|flags, join(r.rest, join(rest...))
	return r
}

func (r record) ofSize(size uint64) record {
	r.flags, r.size = r.flags|sized, size
	return r
}

// A table is a record table and the position of its block.
type table struct {
	position, dataSum, number, before, count uint64
	columns                                  [6][]byte
	tail, content                            []byte
}

func (t *table) add(r record, previous string) {
	prefix := 0
	for prefix < min(len(previous), len(r.name)) && previous[prefix] == r.name[prefix] {
		prefix++
	}
	c := &t.columns
	c[shapes] = binary.AppendUvarint(append(c[shapes], r.kind, r.flags), r.mode)
	c[prefixes] = binary.AppendUvarint(c[prefixes], uint64(prefix))
	c[names] = append(append(c[names], r.name[prefix:]...), 0)
	if r.kind == typeFile || r.kind == typeStream {
		c[lengths] = binary.AppendUvarint(c[lengths], uint64(len(r.piece)))
	}
	c[times] = binary.AppendVarint(binary.AppendVarint(c[times], r.seconds), r.nanoseconds)
	c[extras] = append(append(c[extras], r.owner...), r.link...)
	if r.flags&sized != 0 {
		c[extras] = binary.AppendUvarint(c[extras], r.size)
	}
	c[extras] = append(c[extras], r.rest...)
	t.content = append(t.content, r.piece...)
	t.count++
}

func (t *table) bytes() []byte {
	b := append(le.AppendUint64(nil, t.dataSum), uints(t.number, t.before, t.count)...)
	for _, c := range t.columns {
		b = append(b, strs(string(c))...)
	}
	return append(b, t.tail...)
}

type block struct {
	kind             byte
	position         uint64
	parameters       [12]byte
	table, data, raw []byte
	header           func([]byte) // changes the header before its checksum is taken
}

var zstdEncoder = sync.OnceValue(func() *zstd.Encoder { return must(zstd.NewWriter(nil)) })

func newBlock(kind byte, position uint64, raw []byte) block {
	b := block{kind: kind, position: position, raw: raw, data: raw}
	if len(raw) > 1000 {
		b.parameters[0], b.data = 1, zstdEncoder().EncodeAll(raw, nil)
	}
	return b
}

// A draft describes an archive. Its functions may be nil.
type draft struct {
	chunks [][]record
	index  [][]record // nil for the same as chunks

	table  func(kind byte, i int, t *table)
	blocks func([]block) []block // the seek and end blocks have no bytes yet
	rows   func([]byte) []byte
	end    func(*[6]uint64)
	seal   func(i int, plain []byte, digest uint64) []byte // encrypts block i
}

// of returns a draft of one chunk.
func of(records ...record) draft { return draft{chunks: [][]record{records}} }

// cut returns a draft with a chunk for each record.
func cut(records ...record) draft { return draft{chunks: slices.Collect(slices.Chunk(records, 1))} }

// tables returns the blocks of one sequence, with the end block's totals.
func (d draft) tables(kind byte, sequence [][]record) (blocks []block, position uint64, end [6]uint64) {
	var before uint64
	for i, records := range sequence {
		t, previous := table{position: position, number: end[2], before: before}, ""
		for _, r := range records {
			t.add(r, previous)
			previous, before = r.name, before+uint64(len(r.piece))
			if r.flags&continuing != 0 {
				continue
			}
			if end[2]++; r.flags&withdrawn != 0 {
				end[3]++
			} else {
				end[4] = min(end[4]+max(before, r.size), math.MaxInt64)
			}
			before = 0
		}
		position += uint64(len(t.content))
		hasData := kind == kindEntries && len(t.content) > 0
		if hasData {
			t.dataSum = xxhash.Sum64(t.content)
		}
		if d.table != nil {
			d.table(kind, i, &t)
		}
		if blocks = append(blocks, newBlock(kind, t.position, t.bytes())); hasData {
			blocks = append(blocks, newBlock(kindData, t.position, t.content))
		}
	}
	return blocks, position, end
}

const craftedID = "crafted!"

func (d draft) bytes() (stream []byte) {
	if d.index == nil {
		d.index = d.chunks
	}
	blocks, length, end := d.tables(kindEntries, d.chunks)
	index, _, _ := d.tables(kindIndex, d.index)
	if blocks = append(blocks, index...); length > 0 {
		blocks = append(blocks, block{kind: kindSeek})
	}
	blocks = append(blocks, block{kind: kindEnd, position: length})
	if d.blocks != nil {
		blocks = d.blocks(blocks)
	}

	var rows []byte
	var passed [2]bool // the index offset, the seek offset
	for i, b := range blocks {
		offset := uint64(len(stream))
		for field := range passed {
			if !passed[field] && b.kind >= byte(kindIndex+field) && b.kind <= kindEnd {
				end[field], passed[field] = offset, true
			}
		}
		switch {
		case b.raw != nil:
		case b.kind == kindSeek:
			if b.raw = rows; blocks[i+1].kind == kindSeek {
				b.raw, rows = rows[:28], rows[28:]
			}
			if b.position = le.Uint64(b.raw); d.rows != nil {
				b.raw = d.rows(b.raw)
			}
			b.data = b.raw
		case b.kind == kindEnd:
			if d.end != nil {
				d.end(&end)
			}
			b.raw = append(must(binary.Append(nil, le, end)), b.data...)
			if b.data = b.raw; b.parameters[0] == 1 {
				b.data = zstdEncoder().EncodeAll(b.raw, nil)
			}
		}
		if stream = b.appendTo(stream); d.seal != nil {
			stream = append(stream[:offset], d.seal(i, slices.Clone(stream[offset:]), end[5])...)
		}
		sum := stream[offset+72:][:8]
		end[5] = xxhash.Sum64(append(le.AppendUint64(nil, end[5]), sum...))
		if b.kind == kindData {
			rows = le.AppendUint64(le.AppendUint64(rows, b.position), offset)
			rows = append(le.AppendUint32(rows, uint32(len(b.raw))), sum...)
		}
	}
	return stream
}

func (b block) appendTo(stream []byte) []byte {
	body := join(b.table, b.data)
	h := append([]byte{0x8a, 'H', 'M', 'B', 1, b.kind, 0, 0}, craftedID...)
	h = le.AppendUint64(le.AppendUint64(h, uint64(len(stream))), b.position)
	for _, part := range [][]byte{b.table, b.data, b.raw} {
		h = le.AppendUint32(h, uint32(len(part)))
	}
	h = append(h, b.parameters[:]...)
	h = le.AppendUint64(le.AppendUint64(h, xxhash.Sum64(b.raw)), xxhash.Sum64(body))
	if b.header != nil {
		b.header(h)
	}
	return append(le.AppendUint64(append(stream, h...), xxhash.Sum64(h)), body...)
}

// hello has the blocks entries, data, index, seek and end, in that order.
func hello() draft { return of(file("hello.txt", "Hello, world!\n")) }

func (d draft) withBlocks(change func([]block) []block) draft {
	d.blocks = change
	return d
}

func (d draft) withBlock(i int, change func(*block)) draft {
	return d.withBlocks(func(blocks []block) []block {
		change(&blocks[i])
		return blocks
	})
}

// withHeader overwrites bytes of block i's header.
func (d draft) withHeader(i, at int, b ...byte) draft {
	return d.withBlock(i, func(block *block) { block.header = func(h []byte) { copy(h[at:], b) } })
}

// withTable changes table i of both sequences.
func (d draft) withTable(i int, change func(*table)) draft {
	d.table = func(_ byte, at int, t *table) {
		if at == i {
			change(t)
		}
	}
	return d
}

func (d draft) withColumn(column int, b ...byte) draft {
	return d.withTable(0, func(t *table) { t.columns[column] = b })
}

func (d draft) withIndex(index draft) draft {
	d.index = index.chunks
	return d
}
