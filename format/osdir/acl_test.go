package osdir

import (
	"io/fs"
	"testing"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/acl"
)

func TestNobodyGainsFromAMalformedACL(t *testing.T) {
	for _, value := range []string{"malformed", acl.List{}.Encode()} {
		if got := withoutACL(0o666|fs.ModeSticky, value); got != 0o600|fs.ModeSticky {
			t.Errorf("%q gives %v", value, got)
		}
	}
}

func TestNarrow(t *testing.T) {
	const own, foreign = 50, 60
	with := func(text string) []format.Xattr {
		list, _, _, err := acl.Parse(text, nil)
		if err != nil {
			t.Fatal(err)
		}
		return []format.Xattr{{Name: acl.Access, Value: list.Encode()}}
	}
	for _, c := range []struct {
		kind         format.Type
		mode         fs.FileMode
		gid          uint32
		theirs, ours []format.Xattr
		want         fs.FileMode
	}{
		{format.TypeFile, 0o444, foreign, nil, nil, 0o664},
		{format.TypeFile, 0o640, own, nil, nil, 0o660},
		{format.TypeFile, 0o640, foreign, nil, nil, 0o600},
		{format.TypeFile, 0o604, own, nil, nil, 0o604},
		{format.TypeFile, 0o604, foreign, nil, nil, 0o600},
		{format.TypeDir, 0o755, foreign, nil, nil, 0o664},
		{format.TypeDir, 0o754, own, nil, nil, 0o660},
		{format.TypeDir, 0o711, own, nil, nil, 0o600},
		{format.TypeFIFO, 0o600, own, nil, nil, 0o664},
		{format.TypeFile, 0o640, own, with("u::rw,u:1:r,g::-,o::-"), nil, 0o600},
		{format.TypeFile, 0o644, own, with("u::rw,u:1:-,g::r,o::r"), nil, 0o600},
		{format.TypeFile, 0o640, own, nil, with("u::rw,u:1:rw,g::r,o::r"), 0o600},
	} {
		a := Attrs{Mode: 0o664, GID: own, Xattrs: c.ours}
		a.Narrow(&format.Entry{Type: c.kind, Mode: c.mode, Owner: format.Owner{GID: c.gid}, Xattrs: c.theirs})
		if a.Mode != c.want {
			t.Errorf("%+v gives %v", c, a.Mode)
		}
	}
}
