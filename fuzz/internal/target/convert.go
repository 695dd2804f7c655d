package target

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"

	"github.com/hamper-archive/hamper/pack"
	"github.com/hamper-archive/hamper/unpack"
)

// convert takes the input as a zip archive, and as a tar archive with the
// checksums that it has and with right ones.
func convert(data []byte) bool {
	fromTar := func(stream []byte) bool {
		return converts(func(w *pack.Writer) error { return w.AddTar(bytes.NewReader(stream)) })
	}
	isZip := converts(func(w *pack.Writer) error { return w.AddZip(bytes.NewReader(data), int64(len(data))) })
	return fromTar(data) || fromTar(withTarChecksums(data)) || isZip
}

// converts reports whether add succeeds, in which case the archive must be valid.
func converts(add func(*pack.Writer) error) bool {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	var archive bytes.Buffer
	var read int64
	w := must(pack.NewWriter(ctx, &archive, pack.Options{
		Unprotected: true, BlockSize: 64 << 10, MaxWindow: maxOutput,
		Warn: func(w *pack.Warning) { requirePrintable(w) },
		Progress: func(n int64) {
			if read += n; read > maxOutput {
				cancel()
			}
		},
	}))
	defer w.Abort()
	err := add(w)
	if requirePrintable(err); err != nil || ctx.Err() != nil {
		return false
	}
	err = w.Close()
	require(err == nil || errors.Is(err, pack.ErrIncomplete), "closing: %v", err)
	src := unpack.NewSource(bytes.NewReader(archive.Bytes()), int64(archive.Len()))
	defer src.Close()
	reports := must(unpack.Verify(ctx, src))
	require(len(reports) == 1 && reports[0].State == unpack.Intact, "a conversion gave %+v", reports)
	return true
}

func withTarChecksums(data []byte) []byte {
	data = slices.Clone(data)
	for h := range slices.Chunk(data, 512) {
		if len(h) == 512 && string(h[257:262]) == "ustar" {
			copy(h[148:], "        ")
			sum := 0
			for _, b := range h {
				sum += int(b)
			}
			copy(h[148:], fmt.Sprintf("%06o\x00", sum))
		}
	}
	return data
}

func convertSeeds() [][]byte {
	// Package archive/tar writes no sparse records, so these are renamed afterwards.
	one := func(h tar.Header, contents string) []byte {
		var out bytes.Buffer
		w := tar.NewWriter(&out)
		h.Size = int64(len(contents))
		succeed(w.WriteHeader(&h))
		must(w.Write([]byte(contents)))
		succeed(w.Close())
		return bytes.ReplaceAll(out.Bytes(), []byte("GNU_sparse"), []byte("GNU.sparse"))
	}
	pax := func(contents string, pairs ...string) []byte {
		h := tar.Header{Name: "f", PAXRecords: map[string]string{}}
		for pair := range slices.Chunk(pairs, 2) {
			h.PAXRecords[pair[0]] = pair[1]
		}
		return one(h, contents)
	}
	var zipped, gzipped bytes.Buffer
	z := zip.NewWriter(&zipped)
	for i, mode := range []fs.FileMode{0o644, fs.ModeSymlink} {
		h := &zip.FileHeader{Name: fmt.Sprint("d/\x81", i), Method: zip.Deflate, Extra: []byte("ux\x05\x00\x01\x01\x07\x01\x07UT\x05\x00\x01....")}
		h.SetMode(mode)
		must(must(z.CreateHeader(h)).Write(prose(50)))
	}
	succeed(z.Close())
	writeAll(gzip.NewWriter(&gzipped), pax("text"))
	return [][]byte{
		zipped.Bytes(), gzipped.Bytes(),
		one(tar.Header{Name: strings.Repeat("n", 120), Typeflag: tar.TypeSymlink, Linkname: "t", Format: tar.FormatGNU}, ""),
		one(tar.Header{Name: "s", Typeflag: tar.TypeGNUSparse, Format: tar.FormatGNU}, ""),
		pax("text", "SCHILY.acl.access", "user::rw-,user:a:r--:7,group::---,other::---", "LIBARCHIVE.xattr.user.a", "dg"),
		pax("text", "GNU_sparse.size", "99", "GNU_sparse.map", "1,2,50,2"),
		pax("1\n5\n4\n"+strings.Repeat("\x00", 506)+"text", "GNU_sparse.major", "1", "GNU_sparse.minor", "0", "GNU_sparse.realsize", "99"),
	}
}
