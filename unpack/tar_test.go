package unpack

import (
	"archive/tar"
	"bytes"
	"errors"
	"io"
	"os/exec"
	"strings"
	"testing"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/fuzz/testenv"
	"github.com/hamper-archive/hamper/unpack/internal/craft"
)

func tarItems() []craft.Item {
	return append(mixedItems(50), craft.Sparse("hole", 1<<20), craft.Sparse("short", 100, format.Extent{Offset: 10, Length: 1}),
		craft.Sparse("ends in data", 100_010, format.Extent{Offset: 0, Length: 3}, format.Extent{Offset: 515, Length: 3}, format.Extent{Offset: 100_000, Length: 10}),
		craft.Text(strings.Repeat("long/", 40)+"\xff", "long"))
}

func untar(t *testing.T, r io.Reader) (map[string]string, map[string]*tar.Header) {
	t.Helper()
	files, headers := map[string]string{}, map[string]*tar.Header{}
	for r := tar.NewReader(r); ; {
		h, err := r.Next()
		if errors.Is(err, io.EOF) {
			return files, headers
		}
		expectError(t, err, nil)
		data, err := io.ReadAll(r)
		expectError(t, err, nil)
		if headers[h.Name] = h; h.Typeflag == tar.TypeReg {
			files[h.Name] = string(data)
		}
	}
}

func TestToTar(t *testing.T) {
	link := craft.Other(format.TypeSymlink, "link", "hole")
	link.Owner, link.Xattrs = format.Owner{UID: 1 << 30, User: "me"}, []format.Xattr{{Name: "user.a", Value: "\x00"}}
	items := append(tarItems(), link, craft.Stream(craft.Noise(1, 9000)))
	want := filesOf(items)
	want["stream"] = string(craft.Noise(1, 9000))
	archive := bareArchive(items...)
	bothWays(t, func(t *testing.T, open opener) {
		var out bytes.Buffer
		_, err := ToTar(t.Context(), open(archive), &out, TarOptions{StreamName: "stream"})
		if expectError(t, err, nil); out.Len() > 1<<19 {
			t.Errorf("%d bytes: the holes were written out", out.Len())
		}
		got, headers := untar(t, &out)
		sameFiles(t, got, want)
		if h := headers["link"]; h.Linkname != "hole" || h.Uid != 1<<30 || h.Uname != "me" || !h.ModTime.Equal(craft.Time()) || h.PAXRecords["SCHILY.xattr.user.a"] != "\x00" {
			t.Errorf("got %+v", h)
		}

		out.Reset()
		_, err = ToTar(t.Context(), open(spoil(archive, craft.Headers(archive, format.KindData)[2])), &out, TarOptions{StreamName: "stream"})
		got, _ = untar(t, &out)
		for _, name := range expectLoss(t, err).Files {
			if _, ok := got[name]; ok {
				t.Errorf("%s is lost, and in the tar stream", name)
			}
			got[name] = want[name]
		}
		sameFiles(t, got, want)
	})
}

func TestGNUTarReadsToTar(t *testing.T) {
	if version, _ := exec.Command("tar", "--version").Output(); !bytes.Contains(version, []byte("GNU tar")) {
		testenv.Need(t, errors.New("GNU tar is absent"))
	}
	var out bytes.Buffer
	_, err := ToTar(t.Context(), asFile(bareArchive(tarItems()...)), &out, TarOptions{})
	expectError(t, err, nil)
	dir := t.TempDir()
	cmd := exec.Command("tar", "-x", "-f", "-", "-C", dir)
	cmd.Stdin = &out
	if text, err := cmd.CombinedOutput(); err != nil || len(text) > 0 {
		t.Fatalf("tar: %v: %s", err, text)
	}
	sameFiles(t, filesIn(t, dir), filesOf(tarItems()))
}
