package format

import (
	"bytes"
	"errors"
	"io/fs"
	"math"
	"reflect"
	"strings"
	"testing"
	"time"
)

func ok(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func encode(tb testing.TB, dataSum uint64, records ...Record) []byte {
	tb.Helper()
	var b TableBuilder
	for i := range records {
		ok(tb, b.Add(&records[i]))
	}
	return b.Append(nil, dataSum)
}

func sampleRecords() []Record {
	owner := Owner{1000, math.MaxUint32, "user", "group"}
	records := []Record{
		{Entry: Entry{Name: "a/old", Size: 90}, Before: 90, Withdrawn: true},
		{Entry: Entry{Name: "a", Type: TypeDir, Mode: 0o755 | fs.ModeSticky, ModTime: time.Unix(math.MinInt64, 1), Owner: owner}},
		{Entry: Entry{Name: "a/\xff\n", Size: 7, Mode: fs.ModeSetuid, ModTime: time.Unix(math.MaxInt64, 999999999), Owner: owner,
			Xattrs: []Xattr{{"user.a", ""}, {"user.b", "\x00"}}, Extensions: []Extension{{0, ""}, {2, "x"}}}, Length: 7},
		{Entry: Entry{Name: "a/l", Type: TypeSymlink, Link: "/x", ModTime: time.Unix(-1, 5)}},
		{Entry: Entry{Name: "a/l", Type: TypeHardLink, Link: "a/x", Mode: fs.ModeSetgid}},
		{Entry: Entry{Name: "dev", Type: TypeBlockDevice, Major: 8, Minor: 1 << 20}},
		{Entry: Entry{Name: "holes", Size: math.MaxInt64, Sparse: true, Extents: []Extent{{0, 1}, {math.MaxInt64 - 2, 2}}}, Length: 3},
		{Entry: Entry{Type: TypeStream, Size: UnknownSize}, Length: 5, Continuing: true},
	}
	position := int64(100)
	for i := range records {
		records[i].Number, records[i].Position = int64(i+3), position
		position += records[i].Length
	}
	return records
}

func TestTableRoundTrip(t *testing.T) {
	want := &Table{sampleRecords(), 15, 42}
	got, err := ParseTable(Header{Kind: KindEntries, Position: 100}, encode(t, 42, want.Records...))
	ok(t, err)
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}

// A table has one encoding: whatever parses is written back as it was.
func TestTableHasOneEncoding(t *testing.T) {
	valid, accepted := encode(t, 42, sampleRecords()...), 0
	try := func(raw []byte) {
		table, err := ParseTable(Header{Kind: KindEntries, Position: 100}, raw)
		if err == nil {
			if accepted++; !bytes.Equal(encode(t, table.DataSum, table.Records...), raw) {
				t.Fatalf("%x has another encoding", raw)
			}
		} else if !errors.Is(err, ErrCorrupt) && !errors.Is(err, ErrLimit) && !errors.Is(err, ErrUnsupported) {
			t.Fatalf("%x: error without a class: %v", raw, err)
		}
	}
	for i := range valid {
		try(valid[:i])
		raw := bytes.Clone(valid)
		for v := range 256 {
			raw[i] = byte(v)
			try(raw)
		}
	}
	if accepted < len(valid) {
		t.Errorf("only %d tables were accepted", accepted)
	}
}

func TestNameBombIsRefused(t *testing.T) {
	var b TableBuilder
	r := Record{Entry: Entry{Name: strings.Repeat("n", MaxNameLength), Type: TypeDir}}
	for ; r.Number < 100; r.Number++ {
		ok(t, b.Add(&r))
		b.names = 0
	}
	if _, err := ParseTable(Header{Kind: KindIndex}, b.Append(nil, 0)); !errors.Is(err, ErrLimit) {
		t.Errorf("error %v", err)
	}
}

func TestEntryCheck(t *testing.T) {
	for want, entries := range map[error][]Entry{
		ErrLimit: {
			{Name: strings.Repeat("n", MaxNameLength+1)},
			{Name: "a", Xattrs: []Xattr{{"a", strings.Repeat("v", MaxAttributeSum)}}},
			{Name: "a", Xattrs: []Xattr{{strings.Repeat("n", 256), ""}}},
			{Name: "a", Owner: Owner{User: strings.Repeat("u", 256)}},
		},
		ErrUnsupported: {{Name: "a", Type: 8}, {Name: "a", Extensions: []Extension{{Tag: 1}}}},
		fs.ErrInvalid: {
			{}, {Name: "a\x00"}, {Name: "a", Type: TypeStream}, {Name: "a", Link: "b"}, {Name: "a", Type: TypeSymlink},
			{Name: "a", Major: 1}, {Name: "a", Type: TypeDir, Size: 1}, {Name: "a", Size: -2},
			{Name: "a", Size: 9, Extents: []Extent{{0, 1}}},
			{Name: "a", Size: 9, Sparse: true, Extents: []Extent{{0, 1}, {1, 1}}},
			{Name: "a", Size: 9, Sparse: true, Extents: []Extent{{8, 2}}},
			{Name: "a", Xattrs: []Xattr{{"x", ""}, {"x", ""}}},
		},
	} {
		for i, e := range entries {
			if err := e.Check(); !errors.Is(err, want) {
				t.Errorf("%v %d: %v", want, i, err)
			}
		}
	}
}

func BenchmarkParseTable(b *testing.B) {
	records := make([]Record, MaxRecords)
	for i := range records {
		records[i] = Record{Entry: Entry{Name: "some/directory/" + time.Duration(i).String()}, Number: int64(i)}
	}
	raw := encode(b, 0, records...)
	for b.Loop() {
		_, err := ParseTable(Header{Kind: KindIndex}, raw)
		ok(b, err)
	}
}
