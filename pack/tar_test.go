package pack_test

import (
	"archive/tar"
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/pack"
)

func makeTar(t *testing.T, headers ...tar.Header) []byte {
	var out bytes.Buffer
	w := tar.NewWriter(&out)
	for _, h := range headers {
		ok(t, w.WriteHeader(&h))
		if h.Size > 0 {
			_, err := w.Write(noise(1, int(h.Size)))
			ok(t, err)
		}
	}
	ok(t, w.Close())
	return out.Bytes()
}

func fromTar(stream []byte) func(*pack.Writer) error {
	return func(w *pack.Writer) error { return w.AddTar(bytes.NewReader(stream)) }
}

func TestTarNamesAndGlobals(t *testing.T) {
	r := build(t, pack.Options{}, fromTar(makeTar(t,
		tar.Header{Name: "/abs//a", Size: 700, Uname: "own"},
		tar.Header{Typeflag: tar.TypeXGlobalHeader, PAXRecords: map[string]string{"uname": "global", "mtime": "-1.25"}},
		tar.Header{Name: "./b", Typeflag: tar.TypeLink, Linkname: "/abs/a"},
		tar.Header{Name: "nowhere", Typeflag: tar.TypeSymlink},
		tar.Header{Name: "../up"},
	)))
	if !slices.Equal(r.names(), []string{"abs/a", "b", "../up"}) || !errors.Is(r.err, pack.ErrIncomplete) || len(r.warnings) != 1 {
		t.Fatalf("members %q, error %v, warnings %v", r.names(), r.err, r.warnings)
	}
	if a, b := r.members[0], r.members[1]; a.Owner.User != "own" || b.Owner.User != "global" || b.Link != "abs/a" || !b.ModTime.Equal(time.Unix(-2, 75e7)) {
		t.Errorf("%+v\n%+v", a.Entry, b.Entry)
	}
}

func TestTarEndings(t *testing.T) {
	stream := makeTar(t, tar.Header{Name: "ü", Size: 700})
	whole := len(stream) - 1024
	for cut := 0; cut < whole; cut += 64 {
		w, err := pack.NewWriter(t.Context(), io.Discard, pack.Options{Unprotected: true})
		ok(t, err)
		if w.AddTar(bytes.NewReader(stream[:cut])) == nil || w.Close() == nil {
			t.Errorf("a tar cut at %d passed", cut)
		}
		w.Abort()
	}
	if r := build(t, pack.Options{}, fromTar(stream[:whole])); r.err != nil || len(r.warnings) != 1 {
		t.Errorf("no end marker: error %v, warnings %v", r.err, r.warnings)
	}
	if r := build(t, pack.Options{}, fromTar(slices.Concat(stream, stream))); !errors.Is(r.err, pack.ErrIncomplete) {
		t.Errorf("two tars: %v", r.err)
	}
	if r := build(t, pack.Options{}, fromTar(makeTar(t))); r.err != nil || len(r.members)+len(r.warnings) != 0 {
		t.Errorf("empty tar: error %v, warnings %v", r.err, r.warnings)
	}
}

func TestTarExclude(t *testing.T) {
	stream := makeTar(t, tar.Header{Name: "tmp/a", Size: 700}, tar.Header{Name: "b", Size: 1}, tar.Header{Name: "c", Typeflag: tar.TypeLink, Linkname: "tmp/a"})
	r := build(t, pack.Options{}, func(w *pack.Writer) error { return w.AddTar(bytes.NewReader(stream), "tmp") })
	if !slices.Equal(r.names(), []string{"b"}) || len(r.warnings) != 1 || !errors.Is(r.err, pack.ErrIncomplete) {
		t.Errorf("members %q, error %v, warnings %v", r.names(), r.err, r.warnings)
	}
}

func TestLargeGlobalsServeOnlyFewMembers(t *testing.T) {
	for _, c := range []struct {
		key           string
		size, members int
		want          error
	}{
		{"SCHILY.xattr.user.a", 500_000, 3, nil},
		{"SCHILY.xattr.user.a", 500_000, 20, format.ErrLimit},
		{"SCHILY.xattr.user.a", 8000, 1000, nil},
		{"comment", 500_000, 20, nil},
	} {
		global := tar.Header{Typeflag: tar.TypeXGlobalHeader, PAXRecords: map[string]string{c.key: strings.Repeat("v", c.size)}}
		stream := makeTar(t, append([]tar.Header{global}, slices.Repeat([]tar.Header{{Name: "f"}}, c.members)...)...)
		w, err := pack.NewWriter(t.Context(), io.Discard, pack.Options{Unprotected: true})
		ok(t, err)
		if err := w.AddTar(bytes.NewReader(stream)); !errors.Is(err, c.want) {
			t.Errorf("%+v: %v", c, err)
		}
		w.Abort()
	}
}

func TestOverlongNameIsCutInItsWarning(t *testing.T) {
	r := build(t, pack.Options{}, fromTar(makeTar(t, tar.Header{Name: strings.Repeat("n", 100_000)}, tar.Header{Name: "f"})))
	if text := fmt.Sprint(r.warnings); len(r.warnings) != 1 || len(text) > 1000 || !slices.Equal(r.names(), []string{"f"}) {
		t.Errorf("%d warnings of %d bytes", len(r.warnings), len(text))
	}
}
