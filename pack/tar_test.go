package pack_test

import (
	"archive/tar"
	"bytes"
	"errors"
	"io"
	"slices"
	"testing"
	"time"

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
