package osdir

import (
	"encoding/binary"
	"io/fs"
	"testing"
)

func TestNobodyGainsFromALostACL(t *testing.T) {
	for _, c := range []struct {
		mode, want fs.FileMode
		entries    [][2]uint16 // tag and rights
	}{
		{0o660, 0o600, [][2]uint16{{tagNamedUser, 6}, {tagGroup, 0}}},
		{0o664, 0o644, [][2]uint16{{tagNamedUser, 6}, {tagGroup, 4}}},
		{0o640, 0o640, [][2]uint16{{tagGroup, 7}, {tagNamedGroup, 0}}},
		{0o644, 0o600, [][2]uint16{{tagNamedUser, 0}, {tagGroup, 4}}},
		{0o644, 0o640, [][2]uint16{{tagGroup, 4}, {tagNamedGroup, 0}}},
		{0o770 | fs.ModeSticky, 0o700 | fs.ModeSticky, nil},
	} {
		acl := []byte{2, 0, 0, 0}
		for _, e := range c.entries {
			acl = append(binary.LittleEndian.AppendUint16(binary.LittleEndian.AppendUint16(acl, e[0]), e[1]), 0, 0, 0, 0)
		}
		if got := withoutACL(c.mode, acl); got != c.want {
			t.Errorf("%v with %v gives %v, want %v", c.mode, c.entries, got, c.want)
		}
	}
	if got := withoutACL(0o666, []byte("malformed")); got != 0o600 {
		t.Errorf("a malformed ACL gives %v", got)
	}
}
