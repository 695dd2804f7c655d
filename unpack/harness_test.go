package unpack

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/unpack/internal/craft"
)

type opener func([]byte) *Source

func asFile(archive []byte) *Source { return NewSource(bytes.NewReader(archive), int64(len(archive))) }
func asPipe(archive []byte) *Source { return NewPipeSource(bytes.NewBuffer(archive)) }

// bothWays runs a test on a seekable source and on a pipe.
func bothWays(t *testing.T, test func(*testing.T, opener)) {
	for name, open := range map[string]opener{"file": asFile, "pipe": asPipe} {
		t.Run(name, func(t *testing.T) {
			test(t, func(archive []byte) *Source {
				src := open(archive)
				t.Cleanup(func() { src.Close() })
				return src
			})
		})
	}
}

func bareArchive(items ...craft.Item) []byte { return craft.Archive(craft.Options{}, items...) }

// A meteredReader counts the bytes that are read.
type meteredReader struct {
	data []byte
	read atomic.Int64
}

func (m *meteredReader) ReadAt(p []byte, off int64) (int, error) {
	n, err := bytes.NewReader(m.data).ReadAt(p, off)
	m.read.Add(int64(n))
	return n, err
}

// mixedItems returns n files of many sizes, in directories, among them empty,
// sparse and withdrawn ones.
func mixedItems(n int) []craft.Item {
	random := rand.New(rand.NewPCG(1, 2))
	var items []craft.Item
	for i := range n {
		dir := fmt.Sprintf("d%02d", i/10)
		if i%10 == 0 {
			items = append(items, craft.Other(format.TypeDir, dir, ""))
		}
		name := fmt.Sprintf("%s/f%03d", dir, i)
		it := craft.File(name, craft.Noise(uint64(i), random.IntN(1500)))
		switch i % 23 {
		case 3:
			it = craft.File(name, nil)
		case 7:
			it = craft.File(name, craft.Noise(uint64(i), 10_000))
		case 11:
			it = craft.Sparse(name, 50_000, format.Extent{Offset: 700, Length: 5000}, format.Extent{Offset: 20_001, Length: 3000})
		case 19:
			it = craft.File(name, craft.Noise(uint64(i), 5000))
			it.Withdrawn = true
		}
		items = append(items, it)
	}
	return items
}

// filesOf returns the contents of the regular files among the members.
func filesOf(items []craft.Item) map[string]string {
	files := map[string]string{}
	for _, it := range items {
		if it.Type == format.TypeFile && !it.Withdrawn {
			files[it.Name] = string(it.Contents())
		}
	}
	return files
}

// filesIn returns the contents of the regular files below dir.
func filesIn(t *testing.T, dir string) map[string]string {
	t.Helper()
	files := map[string]string{}
	err := filepath.WalkDir(dir, func(path string, d fs.DirEntry, err error) error {
		if err != nil || !d.Type().IsRegular() {
			return err
		}
		data, err := os.ReadFile(path)
		files[filepath.ToSlash(strings.TrimPrefix(path, dir)[1:])] = string(data)
		return err
	})
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		t.Fatal(err)
	}
	return files
}

func sameFiles(t *testing.T, got, want map[string]string) {
	t.Helper()
	if !maps.Equal(got, want) {
		t.Errorf("the files differ:\n got %.500q\nwant %.500q", slices.Sorted(maps.Keys(got)), slices.Sorted(maps.Keys(want)))
	}
}

// extracted unpacks into a new directory, and returns its files.
func extracted(t *testing.T, src *Source, o ExtractOptions) (map[string]string, error) {
	t.Helper()
	dir := t.TempDir()
	_, err := Extract(t.Context(), src, dir, o)
	return filesIn(t, dir), err
}

func expectError(t *testing.T, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Fatalf("got error %v, want %v", err, want)
	}
}

func expectLoss(t *testing.T, err error) *LostError {
	t.Helper()
	expectError(t, err, ErrLost)
	lost, _ := errors.AsType[*LostError](err)
	return lost
}

// spoil returns a copy of an unprotected archive with the given blocks damaged,
// in their headers and bodies by turns.
func spoil(archive []byte, headers ...format.Header) []byte {
	archive = slices.Clone(archive)
	for i, h := range headers {
		archive[h.Offset+[]int64{h.Size() - 1, 30}[i%2]] ^= 1
	}
	return archive
}
