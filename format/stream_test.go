package format

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"testing"

	"github.com/cespare/xxhash/v2"

	"github.com/hamper-archive/hamper/codecs"
)

// sampleBlocks returns a sparse file in two chunks, a block of the future, and
// the index. The last byte of the file is given.
func sampleBlocks(t *testing.T, last byte) []Block {
	piece := func(before int64, x Extent, continuing bool) Record {
		return Record{Entry: Entry{Name: "f", Size: 9, Sparse: true, Extents: []Extent{x}}, Position: before, Before: before, Length: x.Length, Continuing: continuing}
	}
	head, tail := []byte("abc"), []byte{'d', last}
	return []Block{
		storedBlock(KindEntries, 0, encode(t, xxhash.Sum64(head), piece(0, Extent{2, 3}, true))),
		storedBlock(KindData, 0, head),
		storedBlock(0x80, 0, []byte("future")),
		storedBlock(KindEntries, 3, encode(t, xxhash.Sum64(tail), piece(3, Extent{5, 2}, false))),
		storedBlock(KindData, 3, tail),
		storedBlock(KindIndex, 0, encode(t, 0, piece(0, Extent{2, 5}, false))),
	}
}

func write(t *testing.T, id ID, totals Totals, blocks []Block) []byte {
	var out bytes.Buffer
	w := NewWriter(&out, id)
	for _, b := range blocks {
		ok(t, w.Write(b))
	}
	ok(t, w.Finish(totals))
	return out.Bytes()
}

var sampleTotals = Totals{Entries: 1, Size: 9}

// check reads a stream of stored blocks to its end block.
func check(stream []byte) error {
	var c Checker
	for {
		h, err := ParseHeader(stream)
		if err != nil {
			return err
		}
		if h.Size() > int64(len(stream)) {
			return io.ErrUnexpectedEOF
		}
		raw := stream[HeaderSize:h.Size()]
		if _, err = h.Open(raw); err != nil {
			return err
		}
		if err := c.Block(h); err != nil {
			return err
		}
		switch h.Kind {
		case KindEntries, KindIndex:
			var table *Table
			if table, err = ParseTable(h, raw); err == nil {
				err = c.Table(table)
			}
		case KindSeek:
			var rows []Location
			rows, err = ParseSeek(h, raw)
			c.Seek(rows)
		case KindEnd:
			end, err := ParseEnd(h, raw)
			return errors.Join(err, c.End(end))
		}
		if err != nil {
			return err
		}
		stream = stream[h.Size():]
	}
}

func TestEveryFlipAndCutIsDetected(t *testing.T) {
	stream := write(t, ID{1}, sampleTotals, sampleBlocks(t, 'e'))
	ok(t, check(stream))
	for i := range stream {
		if check(stream[:i]) == nil {
			t.Errorf("cut at %d passed", i)
		}
		for bit := range 8 {
			stream[i] ^= 1 << bit
			if err := check(stream); !errors.Is(err, ErrCorrupt) && !errors.Is(err, ErrNotArchive) {
				t.Errorf("flip of bit %d at %d: %v", bit, i, err)
			}
			stream[i] ^= 1 << bit
		}
	}
}

func TestStaleBlocksAreDetected(t *testing.T) {
	fresh := write(t, ID{1}, sampleTotals, sampleBlocks(t, 'e'))
	for _, stale := range [][]byte{write(t, ID{1}, sampleTotals, sampleBlocks(t, 'x')), write(t, ID{2}, sampleTotals, sampleBlocks(t, 'e'))} {
		starts := []int{0}
		for at := 0; at < len(fresh); starts = append(starts, at) {
			h, err := ParseHeader(fresh[at:])
			ok(t, err)
			at += int(h.Size())
		}
		for i, from := range starts {
			for _, to := range starts[i+1:] {
				mixed := slices.Concat(fresh[:from], stale[from:to], fresh[to:])
				if !bytes.Equal(mixed, fresh) && !bytes.Equal(mixed, stale) && !errors.Is(check(mixed), ErrCorrupt) {
					t.Errorf("stale bytes %d to %d passed", from, to)
				}
				if check(slices.Concat(fresh[:from], fresh[to:])) == nil {
					t.Errorf("loss of bytes %d to %d passed", from, to)
				}
			}
		}
	}
}

func TestWellSealedLiesAreDetected(t *testing.T) {
	b := sampleBlocks(t, 'e')
	lie := Record{Entry: Entry{Name: "f", Size: 9, Sparse: true, Extents: []Extent{{3, 5}}}, Length: 5}
	for name, stream := range map[string][]byte{
		"totals":         write(t, ID{}, Totals{Entries: 1, Size: 8}, b),
		"no index":       write(t, ID{}, sampleTotals, b[:5]),
		"other index":    write(t, ID{}, sampleTotals, append(b[:5:5], storedBlock(KindIndex, 0, encode(t, 0, lie)))),
		"unfinished":     write(t, ID{}, Totals{}, b[:2]),
		"no beginning":   write(t, ID{}, sampleTotals, b[3:]),
		"data alone":     write(t, ID{}, Totals{}, b[1:2]),
		"inside a chunk": write(t, ID{}, sampleTotals, []Block{b[0], b[2], b[1], b[3], b[4], b[5]}),
	} {
		if err := check(stream); !errors.Is(err, ErrCorrupt) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestHeader(t *testing.T) {
	want := Header{
		Kind: KindData, Hints: 3, Archive: ID{1, 2}, Offset: 1 << 40, Position: 1 << 50, TableLength: 3, StoredLength: 4, RawLength: 5, RawSum: 6, BodySum: 7,
		Params: codecs.Params{Codec: 9, Level: 1, Order: 2, FirstWidth: 9, MaxWidth: 12, EarlyChange: true, StopCode: true, Clear: 3,
			Alphabet: codecs.Alphabet{First: 4, Size: 256}, Group: 5, Preset: 1},
	}
	valid := want.Append(nil)
	if got, err := ParseHeader(valid); got != want || err != nil {
		t.Errorf("got %+v, %v", got, err)
	}
	if at := FindHeader(slices.Concat([]byte(BlockMagic), valid[:40], valid)); at != 44 || FindHeader(valid[:HeaderSize-1]) != -1 {
		t.Errorf("found at %d", at)
	}
	for _, c := range []struct {
		at    int
		value byte
		want  error
	}{
		{0, 0x89, ErrNotArchive}, {4, 2, ErrVersion}, {4, 0, ErrCorrupt}, {5, 6, ErrUnsupported}, {5, 5, ErrCorrupt}, {5, 200, nil},
		{7, 1, ErrUnsupported}, {23, 0x40, ErrLimit}, {35, 0xff, ErrLimit}, {43, 1, ErrLimit}, {40, 0, ErrCorrupt}, {44, 0, ErrCorrupt}, {49, 16, ErrUnsupported},
	} {
		b := bytes.Clone(valid[:checksumAt])
		b[c.at] = c.value
		if _, err := ParseHeader(le.AppendUint64(b, xxhash.Sum64(b))); !errors.Is(err, c.want) {
			t.Errorf("byte %d = %d: %v", c.at, c.value, err)
		}
	}
}

func TestParseID(t *testing.T) {
	if id, err := ParseID("aB1"); err != nil || id.String() != "0000000000000ab1" {
		t.Errorf("%v, %v", id, err)
	}
	for _, s := range []string{"", "xy", "00112233445566778"} {
		if _, err := ParseID(s); err == nil {
			t.Errorf("%q passed", s)
		}
	}
}
