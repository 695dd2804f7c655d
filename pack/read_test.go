package pack_test

import (
	"bytes"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"

	"github.com/hamper-archive/hamper/codecs/registry"
	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/pack"
)

// A member is an entry of an archive with its stored bytes.
type member struct {
	format.Entry
	data []byte
}

// An archive is an unprotected archive that passed every check of the format.
type archive struct {
	members []member
	end     format.End
	blocks  map[format.Kind]int
}

func (a archive) names() (names []string) {
	for _, m := range a.members {
		names = append(names, m.Name)
	}
	return names
}

func (a archive) find(t *testing.T, name string) member {
	t.Helper()
	for _, m := range a.members {
		if m.Name == name {
			return m
		}
	}
	t.Fatalf("no member %q in %q", name, a.names())
	return member{}
}

func ok(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func read(t *testing.T, stream []byte) archive {
	t.Helper()
	a := archive{blocks: map[format.Kind]int{}}
	var checker format.Checker
	var records []format.Record
	var content []byte
	for len(stream) > 0 {
		h, err := format.ParseHeader(stream)
		ok(t, err)
		ok(t, checker.Block(h))
		block, err := h.Open(stream[format.HeaderSize:h.Size()])
		ok(t, err)
		raw := make([]byte, h.RawLength)
		ok(t, registry.Decode(raw, block))
		ok(t, h.CheckRaw(raw))
		switch a.blocks[h.Kind]++; h.Kind {
		case format.KindEntries, format.KindIndex:
			table, err := format.ParseTable(h, raw)
			ok(t, err)
			ok(t, checker.Table(table))
			if h.Kind == format.KindIndex {
				records = append(records, table.Records...)
			}
		case format.KindData:
			content = append(content, raw...)
		case format.KindSeek:
			rows, err := format.ParseSeek(h, raw)
			ok(t, err)
			checker.Seek(rows)
		case format.KindEnd:
			a.end, err = format.ParseEnd(h, raw)
			ok(t, err)
			ok(t, checker.End(a.end))
		}
		stream = stream[h.Size():]
	}
	if a.blocks[format.KindEnd] != 1 {
		t.Fatal("no end block")
	}
	var extents []format.Extent
	for _, r := range records {
		if extents = append(extents, r.Extents...); r.Continuing {
			continue
		}
		if r.Extents, extents = extents, nil; !r.Withdrawn {
			a.members = append(a.members, member{r.Entry, content[r.Position-r.Before : r.Position+r.Length]})
		}
	}
	return a
}

// A result is what came of packing without protection.
type result struct {
	archive
	warnings []*pack.Warning
	err      error // of Close
}

func build(t *testing.T, o pack.Options, add func(*pack.Writer) error) result {
	t.Helper()
	var r result
	var out bytes.Buffer
	o.Unprotected, o.Warn = true, func(w *pack.Warning) { r.warnings = append(r.warnings, w) }
	w, err := pack.NewWriter(t.Context(), &out, o)
	ok(t, err)
	defer w.Abort()
	ok(t, add(w))
	r.err = w.Close()
	r.archive = read(t, out.Bytes())
	if s := w.Stats(); s.Written != int64(out.Len()) || s.Entries != int64(len(r.members)) {
		t.Errorf("stats %+v for %d bytes and %d members", s, out.Len(), len(r.members))
	}
	return r
}

func tree(path string, o pack.TreeOptions) func(*pack.Writer) error {
	return func(w *pack.Writer) error { return w.AddPath(path, o) }
}

func noise(seed byte, n int) []byte {
	b := make([]byte, n)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(b)
	return b
}

// files makes a temporary directory with the given files in it.
func files(tb testing.TB, contents map[string]string) string {
	tb.Helper()
	dir := tb.TempDir()
	for name, data := range contents {
		path := filepath.Join(dir, name)
		ok(tb, os.MkdirAll(filepath.Dir(path), 0o755))
		ok(tb, os.WriteFile(path, []byte(data), 0o644))
	}
	return dir
}
