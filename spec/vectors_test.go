package spec

import (
	"bytes"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/hamper-archive/hamper/unpack"
)

func TestVectors(t *testing.T) { runManifest(t, "vectors") }

// runManifest runs all vectors of a folder through both decoders.
func runManifest(t *testing.T, dir string) {
	vectors := readManifest(t, dir)
	if len(vectors) == 0 {
		t.Fatalf("%s lists no vectors", filepath.Join(dir, manifestName))
	}
	for _, name := range unlisted(dir, vectors) {
		t.Errorf("%s is not in the manifest", name)
	}
	for _, v := range vectors {
		t.Run(v.Name, func(t *testing.T) {
			t.Parallel()
			files := v.load(dir)
			judge := func(reader string, entries []entry, err error) {
				if got := classOf(err); got != v.Result {
					t.Errorf("%s: %s (%v), want %s", reader, got, err, v.Result)
				} else if err == nil && !reflect.DeepEqual(entries, v.Entries) {
					t.Errorf("%s: entries\n%+v, want\n%+v", reader, entries, v.Entries)
				}
			}
			entries, err := v.readWithReference(files...)
			judge("reference", entries, err)

			entries, err = readWithProduct(t.Context(), v.given(v.source(t, files)))
			judge("product", entries, err)
			if len(v.Files) == 1 {
				entries, err = readWithProduct(t.Context(), v.given(unpack.NewPipeSource(bytes.NewReader(files[0]))))
				judge("product, from a pipe", entries, err)
			}
			if v.Result == noKey || v.Result == success && len(v.identities()) > 0 {
				state, err := verifyWithProduct(t.Context(), v.source(t, files))
				if err != nil || (state != unpack.Intact) != v.Damaged {
					t.Errorf("product, verifying without a key: %v, error %v", state, err)
				}
			}
			if v.Result == noKey {
				return
			}
			state, err := verifyWithProduct(t.Context(), v.given(v.source(t, files)))
			judge("product, verifying", v.Entries, err)
			if err == nil && (state != unpack.Intact) != v.Damaged {
				t.Errorf("product, verifying: %v, want damaged: %t", state, v.Damaged)
			}
		})
	}
}

func (v vector) source(t *testing.T, files [][]byte) *unpack.Source {
	if len(files) == 1 {
		return unpack.NewSource(bytes.NewReader(files[0]), int64(len(files[0])))
	}
	dir, name := t.TempDir(), ""
	for i, b := range files {
		name = filepath.Join(dir, strings.TrimSuffix(path.Base(v.Files[i]), ".gz"))
		check(os.WriteFile(name, b, 0o666))
	}
	return must(unpack.Open(name, unpack.SourceOptions{}))
}

// unlisted returns the archives in dir that belong to none of the vectors.
func unlisted(dir string, vectors []vector) (names []string) {
	check(fs.WalkDir(os.DirFS(dir), ".", func(name string, _ fs.DirEntry, err error) error {
		listed := slices.ContainsFunc(vectors, func(v vector) bool { return slices.Contains(v.Files, name) })
		if strings.Contains(name, suffix) && !listed {
			names = append(names, name)
		}
		return err
	}))
	return names
}
