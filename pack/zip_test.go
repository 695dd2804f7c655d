package pack_test

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"io/fs"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/pack"
)

// makeZip gives each file the contents "contents".
func makeZip(t *testing.T, headers ...zip.FileHeader) []byte {
	var out bytes.Buffer
	w := zip.NewWriter(&out)
	w.RegisterCompressor(98, func(w io.Writer) (io.WriteCloser, error) { return unclosed{w}, nil })
	for _, h := range headers {
		f, err := w.CreateHeader(&h)
		ok(t, err)
		if !h.Mode().IsDir() {
			_, err = io.WriteString(f, "contents")
			ok(t, err)
		}
	}
	ok(t, w.Close())
	return out.Bytes()
}

type unclosed struct{ io.Writer }

func (unclosed) Close() error { return nil }

func fromZip(archive []byte, exclude ...string) func(*pack.Writer) error {
	return func(w *pack.Writer) error { return w.AddZip(bytes.NewReader(archive), int64(len(archive)), exclude...) }
}

func TestZipNames(t *testing.T) {
	unicodePath := func(of string) []byte {
		return append(binary.LittleEndian.AppendUint32([]byte("up\x07\x00\x01"), crc32.ChecksumIEEE([]byte(of))), "я"...)
	}
	r := build(t, pack.Options{}, fromZip(makeZip(t,
		zip.FileHeader{Name: "marked-é"},
		zip.FileHeader{Name: "unmarked-é", NonUTF8: true},
		zip.FileHeader{Name: "dos\\\x81\xe1", NonUTF8: true},
		zip.FileHeader{Name: "?", Extra: unicodePath("?")},
		zip.FileHeader{Name: "renamed", Extra: unicodePath("?")},
		zip.FileHeader{Name: "/abs/./x"},
		zip.FileHeader{Name: "tmp/x"},
	), "tmp"))
	if want := []string{"marked-é", "unmarked-é", "dos/üß", "я", "renamed", "abs/x"}; !slices.Equal(r.names(), want) || r.err != nil {
		t.Errorf("members %q, error %v", r.names(), r.err)
	}
}

func TestZipAttributes(t *testing.T) {
	when := time.Unix(1_600_000_001, 0)
	file := zip.FileHeader{Name: "f", Method: zip.Deflate, Modified: when, Extra: []byte("ux\x07\x00\x01\x02\xe8\x03\x02\x64\x00")}
	link := zip.FileHeader{Name: "l"}
	file.SetMode(0o751)
	link.SetMode(fs.ModeSymlink | 0o777)
	r := build(t, pack.Options{}, fromZip(makeZip(t, file, link, zip.FileHeader{Name: "d/"})))
	if f := r.find(t, "f"); string(f.data) != "contents" || f.Mode != 0o751 || !f.ModTime.Equal(when) || f.Owner != (format.Owner{UID: 1000, GID: 100}) {
		t.Errorf("%+v", f)
	}
	if l, d := r.find(t, "l"), r.find(t, "d"); l.Type != format.TypeSymlink || l.Link != "contents" || d.FileMode() != fs.ModeDir|0o755 {
		t.Errorf("%+v\n%+v", l, d)
	}
}

func TestZipMembersThatCannotBeRead(t *testing.T) {
	archive := makeZip(t, zip.FileHeader{Name: "damaged"}, zip.FileHeader{Name: "encrypted", Flags: 1}, zip.FileHeader{Name: "ppmd", Method: 98}, zip.FileHeader{Name: "good"})
	archive[bytes.Index(archive, []byte("contents"))] ^= 1
	r := build(t, pack.Options{}, fromZip(archive))
	if !slices.Equal(r.names(), []string{"good"}) || len(r.warnings) != 3 || !errors.Is(r.warnings[0], zip.ErrChecksum) || !errors.Is(r.err, pack.ErrIncomplete) {
		t.Errorf("members %q, error %v, warnings %v", r.names(), r.err, r.warnings)
	}
	w, err := pack.NewWriter(t.Context(), io.Discard, pack.Options{})
	ok(t, err)
	defer w.Abort()
	if err := fromZip(archive[:len(archive)-30])(w); !errors.Is(err, zip.ErrFormat) {
		t.Errorf("cut short: %v", err)
	}
}

func TestZipMembersShareTheirWindow(t *testing.T) {
	const window, members = 32 << 20, 20
	const frame = "\x28\xb5\x2f\xfd\x00\x78" + "\x08\x00\x00a" + "\x09\x00\x00b" // zstd: that window, and two raw blocks
	var archive bytes.Buffer
	z := zip.NewWriter(&archive)
	for i := range members {
		data := frame
		if i == 1 { // the decoder must get over a failure
			data = frame[:len(frame)-2]
		}
		f, err := z.CreateRaw(&zip.FileHeader{
			Name: string(rune('a' + i)), Method: 93, CRC32: crc32.ChecksumIEEE([]byte("ab")), CompressedSize64: uint64(len(data)), UncompressedSize64: 2,
		})
		ok(t, err)
		_, err = io.WriteString(f, data)
		ok(t, err)
	}
	ok(t, z.Close())
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	r := build(t, pack.Options{}, fromZip(archive.Bytes()))
	runtime.ReadMemStats(&after)
	if used := after.TotalAlloc - before.TotalAlloc; used > members/2*window || len(r.warnings) != 1 || !slices.Contains(r.names(), "t") {
		t.Errorf("%d MiB for %q, with the warnings %v", used>>20, r.names(), r.warnings)
	}
}
