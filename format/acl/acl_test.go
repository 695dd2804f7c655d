package acl

import (
	"io/fs"
	"slices"
	"testing"
)

func lookup(name string, isGroup bool) (uint32, bool) { return 7, name == "domain users" && isGroup }

func TestDialects(t *testing.T) {
	const want = "user::rw-,user:77:rw-,group::---,group:7:r--,mask::rw-,other::---"
	for _, text := range []string{
		want,
		"user::rw-\nuser:77:rw-\t#effective:rw-\ngroup::---\ngroup:domain\\040users:r--\nmask::rw-\nother::---\n",
		"user::rw-,group::---,other::---,user:bob:rw-:77,group:5:r--:7,mask::rw-",
		"user::rw-,user:bob:rw-:77,group::---,group:x:r--:7,mask:rw-,other:---",
		"u::rw,g::-,o::-,u:77:rw,g:7:r",
	} {
		l, defaults, unknown, err := Parse(text, lookup)
		if l.String() != want || l.Mode() != 0o660 || !defaults.Empty() || unknown != nil || err != nil {
			t.Errorf("%q: %v, %v, %q, %v", text, l, defaults, unknown, err)
		}
	}
	l, defaults, unknown, err := Parse("u::rwx,g::r,o::-,u:eve:r,defaultuser::rwx,default:group::r-x,d:o::-", lookup)
	if !l.Trivial() || defaults.String() != "user::rwx,group::r-x,other::---" || !slices.Equal(unknown, []string{"eve"}) || err != nil {
		t.Errorf("%v, %v, %q, %v", l, defaults, unknown, err)
	}
	for _, text := range []string{"user::rw-", "u::r,u::w,g::r,o::r", "u::r,g::r,o:1:r", "owner@:rwx::allow", "u::q,g::r,o::r"} {
		if _, _, _, err := Parse(text, lookup); err == nil {
			t.Errorf("%q passed", text)
		}
	}
}

func TestAttribute(t *testing.T) {
	// What Linux holds after chmod 600 and setfacl -m u:65534:rw.
	const value = "\x02\x00\x00\x00\x01\x00\x06\x00\xff\xff\xff\xff\x02\x00\x06\x00\xfe\xff\x00\x00" +
		"\x04\x00\x00\x00\xff\xff\xff\xff\x10\x00\x06\x00\xff\xff\xff\xff\x20\x00\x00\x00\xff\xff\xff\xff"
	l, err := Decode(value)
	if l.String() != "user::rw-,user:65534:rw-,group::---,mask::rw-,other::---" || l.Encode() != value || err != nil {
		t.Errorf("%v, %v", l, err)
	}
	if _, err := Decode(value[:len(value)-8]); err == nil {
		t.Error("an ACL without a rule for others passed")
	}
}

func TestWithout(t *testing.T) {
	for text, want := range map[string]fs.FileMode{
		"u::rw,u:1:rw,g::-,o::-":       0o600,
		"u::rw,u:1:rw,g::rw,m::r,o::-": 0o640,
		"u::rw,u:1:-,g::r,o::r":        0o600,
		"u::rw,g:1:-,g::r,o::r":        0o640,
		"u::rw,g::r,o::r":              0o644,
	} {
		if l, _, _, _ := Parse(text, lookup); l.Without(l.Mode()) != want {
			t.Errorf("%s: %v", text, l.Without(l.Mode()))
		}
	}
}
