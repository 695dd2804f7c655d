package target

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io/fs"
	"slices"
	"time"

	"github.com/cespare/xxhash/v2"

	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/format"
)

var le = binary.LittleEndian

// headerSumAt is where a block header's own checksum stands.
const headerSumAt = format.HeaderSize - 8

func requireFormatClass(err error) {
	requireClass(err, format.ErrNotArchive, format.ErrVersion, format.ErrUnsupported, format.ErrCorrupt, format.ErrLimit)
}

// blockHeader parses a header as it is, and again with a valid checksum.
func blockHeader(data []byte) bool {
	if at := format.FindHeader(data); at >= 0 {
		_, err := format.ParseHeader(data[at:])
		require(!errors.Is(err, format.ErrNotArchive), "FindHeader points at no header")
	}
	_, err := format.ParseHeader(data)
	requireFormatClass(err)
	if len(data) < format.HeaderSize {
		return false
	}
	sealed := le.AppendUint64(slices.Clone(data[:headerSumAt]), xxhash.Sum64(data[:headerSumAt]))
	require(err != nil || bytes.HasPrefix(data, sealed), "a wrong header checksum was accepted")
	h, err := format.ParseHeader(sealed)
	if err != nil {
		requireFormatClass(err)
		return false
	}
	require(bytes.Equal(h.Append(nil), sealed), "a header has two encodings")
	require((h.RawLength > 0) != h.Encrypted() && h.RawLength <= format.MaxBlockSize && h.Size() <= format.HeaderSize+format.MaxBlockSize &&
		min(h.Offset, h.Position, int64(h.TableLength), int64(h.StoredLength)) >= 0, "a header beyond the limits: %+v", h)
	body := data[format.HeaderSize:]
	if b, err := h.Open(body); err == nil {
		require(xxhash.Sum64(body) == h.BodySum && len(b.Table) == h.TableLength && len(b.Data) == h.StoredLength, "a wrong body was accepted")
	}
	require(h.CheckRaw(body) != nil || xxhash.Sum64(body) == h.RawSum, "wrong raw bytes were accepted")
	return true
}

func blockHeaderSeeds() (seeds [][]byte) {
	for _, kind := range []format.Kind{format.KindEntries, format.KindData, format.KindIndex, format.KindSeek, format.KindEnd, 200} {
		raw := prose(48)
		for _, b := range []codecs.Block{{Data: raw}, {Params: codecs.Params{Codec: 3, Order: codecs.LSB, MaxWidth: 11}, Table: raw[:5], Data: raw[:20]}} {
			seeds = append(seeds, slices.Concat(format.NewBlock(kind, 7, raw, b).Header.Append(nil), b.Table, b.Data))
		}
	}
	return append(seeds, encryptedSample(0))
}

func storedHeader(kind format.Kind, position int64, raw []byte) format.Header {
	return format.NewBlock(kind, position, raw, codecs.Block{Data: raw}).Header
}

// entries parses a record table, and writes it again.
func entries(data []byte) bool {
	in := input(data)
	kind, position := pick(&in, format.KindEntries, format.KindIndex), int64(in.byte())<<in.below(55)
	table, err := format.ParseTable(storedHeader(kind, position, in), in)
	if err != nil {
		requireFormatClass(err)
		return false
	}
	end := position
	for _, r := range table.Records {
		succeed(r.Check())
		require(r.Position == end && r.Length >= 0 && r.Before >= 0, "the pieces do not lie end to end")
		end += r.Length
	}
	require(end-position == table.Length, "the table's length is not that of its pieces")
	require(bytes.Equal(tableBytes(table.DataSum, table.Records...), in), "a table has two encodings")
	return true
}

func tableBytes(dataSum uint64, records ...format.Record) []byte {
	var b format.TableBuilder
	for _, r := range records {
		succeed(b.Add(&r))
	}
	return b.Append(nil, dataSum)
}

// sampleEntries has every type and every optional field.
func sampleEntries() []format.Entry {
	when := time.Unix(1700000000, 123456789)
	return []format.Entry{
		{Name: "d", Type: format.TypeDir, Mode: 0o755, ModTime: when},
		{Name: "d/a", Size: 700, Mode: 0o644, ModTime: when, Owner: format.Owner{UID: 1000, GID: 100, User: "ann", Group: "users"}},
		{Name: "d/empty", Mode: 0o755 | fs.ModeSetuid, ModTime: time.Unix(-5, 0)},
		{Name: "d/hard", Type: format.TypeHardLink, Link: "d/a", Mode: 0o644},
		{Name: "d/soft", Type: format.TypeSymlink, Link: "a", Mode: 0o777},
		{Name: "e/holes", Size: 9000, Mode: 0o600, Sparse: true, Extents: []format.Extent{{Offset: 10, Length: 20}, {Offset: 5000, Length: 600}}},
		{Name: "fifo", Type: format.TypeFIFO, Mode: 0o600},
		{Name: "null", Type: format.TypeCharDevice, Major: 1, Minor: 3, Mode: 0o666},
		{Name: "x\xff\n", Size: 5, Mode: 0o444, Xattrs: []format.Xattr{{Name: "user.a", Value: "1"}}, Extensions: []format.Extension{{Tag: 2, Value: "v"}}},
	}
}

func storedSize(e format.Entry) int64 {
	if !e.Sparse {
		return e.Size
	}
	var n int64
	for _, x := range e.Extents {
		n += x.Length
	}
	return n
}

// recordsOf gives each entry one record.
func recordsOf(entries ...format.Entry) (records []format.Record) {
	var position int64
	for i, e := range entries {
		records = append(records, format.Record{Entry: e, Number: int64(i), Position: position, Length: storedSize(e)})
		position += storedSize(e)
	}
	return records
}

// splitRecords returns one entry in two pieces, for two tables.
func splitRecords(e format.Entry, withdrawn bool) (first, second format.Record) {
	first = format.Record{Entry: e, Length: 20, Continuing: true}
	second = format.Record{Entry: e, Position: 20, Before: 20, Length: storedSize(e) - 20, Withdrawn: withdrawn}
	if e.Sparse {
		first.Extents, second.Extents = e.Extents[:1], e.Extents[1:]
	} else if e.Type == format.TypeStream {
		first.Size = format.UnknownSize
	}
	return first, second
}

func entriesSeeds() (seeds [][]byte) {
	add := func(kind, position byte, records ...format.Record) {
		seeds = append(seeds, append([]byte{kind, position, 0}, tableBytes(0, records...)...))
	}
	add(0, 0, recordsOf(sampleEntries()...)...)
	for _, e := range sampleEntries() {
		add(1, 0, recordsOf(e)...)
	}
	first, second := splitRecords(format.Entry{Type: format.TypeStream, Size: 50}, true)
	add(0, 0, first)
	add(1, 20, second)
	return seeds
}

// seekAndEnd parses the two kinds of block that locate the index and the data.
func seekAndEnd(data []byte) bool {
	h := storedHeader(format.KindSeek, 0, data)
	h.Offset = 1 << 20
	rows, seekErr := format.ParseSeek(h, data)
	requireFormatClass(seekErr)
	require(seekErr != nil || bytes.Equal(seekBytes(rows), data), "a seek block has two encodings")
	var position, offset int64
	for _, row := range rows {
		require(row.Position == position && row.Offset > offset && row.Offset < h.Offset && row.Length > 0 && row.Length <= format.MaxBlockSize,
			"a seek row out of order or range: %+v", row)
		position, offset = position+int64(row.Length), row.Offset
	}
	h.Kind = format.KindEnd
	end, endErr := format.ParseEnd(h, data)
	requireFormatClass(endErr)
	if endErr == nil {
		require(bytes.Equal(endBytes(end), data), "an end block has two encodings")
		require(min(end.IndexOffset, end.SeekOffset-end.IndexOffset, h.Offset-end.SeekOffset, end.Withdrawn, end.Entries-end.Withdrawn, end.Size) >= 0,
			"an end block out of range: %+v", end)
	}
	return seekErr == nil || endErr == nil
}

func seekBytes(rows []format.Location) (raw []byte) {
	for _, row := range rows {
		raw = le.AppendUint64(le.AppendUint64(raw, uint64(row.Position)), uint64(row.Offset))
		raw = le.AppendUint64(le.AppendUint32(raw, uint32(row.Length)), row.Checksum)
	}
	return raw
}

func endBytes(e format.End) (raw []byte) {
	for _, v := range []int64{e.IndexOffset, e.SeekOffset, e.Entries, e.Withdrawn, e.Size} {
		raw = le.AppendUint64(raw, uint64(v))
	}
	return le.AppendUint64(raw, e.Digest)
}

func seekAndEndSeeds() [][]byte {
	return [][]byte{
		seekBytes([]format.Location{{Offset: 120, Length: 512, Checksum: 1}, {Position: 512, Offset: 900, Length: 3, Checksum: 2}}),
		endBytes(format.End{IndexOffset: 500, SeekOffset: 700, Totals: format.Totals{Entries: 3, Withdrawn: 1, Size: 99}}),
	}
}
