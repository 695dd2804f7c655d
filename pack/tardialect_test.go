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

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/acl"
	"github.com/hamper-archive/hamper/pack"
	"github.com/hamper-archive/hamper/unpack"
)

// tarHeader returns a ustar header of any type, which archive/tar would not write.
func tarHeader(kind byte, name string, size int) string {
	h := make([]byte, 512)
	copy(h, name)
	copy(h[100:], fmt.Sprintf("%07o\x00%07o\x00%07o\x00%011o\x00%011o\x00        %c", 0o660, 0, 0, size, 1, kind))
	copy(h[257:], "ustar\x0000")
	sum := 0
	for _, b := range h {
		sum += int(b)
	}
	copy(h[148:], fmt.Sprintf("%06o\x00", sum))
	return string(h)
}

func tarMember(kind byte, name, data string) string {
	return tarHeader(kind, name, len(data)) + data + strings.Repeat("\x00", -len(data)&511)
}

// paxHeader takes records of fewer than 96 bytes.
func paxHeader(kind byte, records ...string) string {
	var data strings.Builder
	for _, r := range records {
		fmt.Fprintf(&data, "%d %s\n", len(r)+4, r)
	}
	return tarMember(kind, "PaxHeaders/f", data.String())
}

func TestTarDialects(t *testing.T) {
	const rules = "user::rw-,user:77:rw-,group::---,mask::rw-,other::---"
	file, end := tarMember('0', "f", "real"), strings.Repeat("\x00", 1024)
	sparse := paxHeader('x', "GNU.sparse.size=9", "GNU.sparse.map=2,3")
	for name, c := range map[string]struct {
		stream, want, warning string
		incomplete            bool
	}{
		"flawed end":        {stream: file + end[1:] + "\n", want: `f 660 1 "real"`, warning: "end marker"},
		"Solaris X":         {stream: paxHeader('X', "mtime=1000") + file, want: `f 660 1000 "real"`},
		"Solaris A":         {stream: tarMember('A', "f", "1000005\x00user::rw-,user:nobody-here:rw-:77,group::---,mask:rw-,other:---\x00") + file, want: `f 660 1 "real" ` + rules},
		"Solaris A of NFS4": {stream: tarMember('A', "f", "3000001\x00owner@:rw:allow\x00") + file, want: `f 660 1 "real"`, warning: "ACL"},
		"Solaris E":         {stream: tarMember('E', "attr", "x") + file, want: `f 660 1 "real"`, warning: "Solaris", incomplete: true},
		"ACL as text":       {stream: paxHeader('x', "SCHILY.acl.access="+rules) + file, want: `f 660 1 "real" ` + rules},
		"broken ACL":        {stream: paxHeader('x', "SCHILY.acl.access=user::rw-") + file, want: `f 600 1 "real"`, warning: "ACL"},
		"bsdtar's xattr":    {stream: paxHeader('x', "LIBARCHIVE.xattr.user.a%20b=dg") + file, want: `f 660 1 "real" user.a b=v`},
		"unknown record":    {stream: paxHeader('x', "SCHILY.fflags=nodump") + file, want: `f 660 1 "real"`, warning: "SCHILY.fflags"},
		"unknown type":      {stream: tarMember('Z', "z", "x") + file, want: `f 660 1 "real"`, warning: "type 'Z'", incomplete: true},
		"volume label":      {stream: tarMember('V', "label", "") + file, want: `f 660 1 "real"`, warning: "label"},
		"dir with a size":   {stream: tarHeader('5', "d/", 1) + file, want: `d 660 1 ""; f 660 1 "real"`},
		"V7 dir with size":  {stream: tarHeader(0, "d/", 1) + file, want: `d 660 1 ""; f 660 1 "real"`},
		"dir with data":     {stream: tarMember('0', "d/", "x") + file, want: `d 660 1 ""; f 660 1 "real"`, warning: "1 bytes of data"},
		"beyond its map":    {stream: sparse + tarMember('0', "s", "real") + file, want: `s 660 1 "rea"; f 660 1 "real"`, warning: "last 1 bytes"},
	} {
		r := build(t, pack.Options{}, fromTar([]byte(c.stream+end)))
		var got []string
		for _, m := range r.members {
			line := fmt.Sprintf("%s %o %d %q", m.Name, m.UnixMode(), m.ModTime.Unix(), m.data)
			for _, x := range m.Xattrs {
				if list, err := acl.Decode(x.Value); err == nil {
					line += " " + strings.ReplaceAll(strings.TrimSpace(list.String()), "\n", ",")
				} else {
					line += " " + x.Name + "=" + x.Value
				}
			}
			got = append(got, line)
		}
		if strings.Join(got, "; ") != c.want || errors.Is(r.err, pack.ErrIncomplete) != c.incomplete ||
			(len(r.warnings) == 0) != (c.warning == "") || !strings.Contains(fmt.Sprint(r.warnings), c.warning) {
			t.Errorf("%s: members %q, error %v, warnings %v", name, got, r.err, r.warnings)
		}
	}
}

// The map takes over 1 MiB, which is the limit of archive/tar.
func TestLargeSparseMapPassesThroughTar(t *testing.T) {
	e := format.Entry{Name: "s", Mode: 0o600, Size: 1 << 50, Sparse: true}
	for i := range int64(60_000) {
		e.Extents = append(e.Extents, format.Extent{Offset: 1<<49 + i<<12, Length: 512})
	}
	data := bytes.Repeat(noise(1, 1000), 60*512)
	var archive, stream bytes.Buffer
	w, err := pack.NewWriter(t.Context(), &archive, pack.Options{Unprotected: true})
	ok(t, err)
	ok(t, w.Add(e, bytes.NewReader(data)))
	ok(t, w.Close())
	_, err = unpack.ToTar(t.Context(), unpack.NewPipeSource(&archive), &stream, unpack.TarOptions{})
	ok(t, err)
	if _, err := tar.NewReader(bytes.NewReader(stream.Bytes())).Next(); err == nil || errors.Is(err, io.EOF) {
		t.Errorf("the map is too small to test anything: %v", err)
	}
	if m := build(t, pack.Options{}, fromTar(stream.Bytes())).find(t, "s"); m.Size != e.Size || !slices.Equal(m.Extents, e.Extents) || !bytes.Equal(m.data, data) {
		t.Errorf("%d bytes in %d extents", m.Size, len(m.Extents))
	}
}
