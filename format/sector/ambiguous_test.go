package sector

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/hamper-archive/hamper/format"
)

func TestRefusalNamesTheArchivesThatAreNotRead(t *testing.T) {
	newer, older, further := protect(t, 1, Standard(), noise(1, 9000)), protect(t, 2, Standard(), noise(2, 600_000)), protect(t, 3, Standard(), noise(3, 9000))
	both := slices.Concat(newer, older[len(newer):])
	for name, input := range map[string][]byte{
		"after a stump":                 slices.Concat(newer[:2000], further),
		"in armor after a stump":        slices.Concat(older, newer[:2000], inArmor(t, further)),
		"after armor without its start": slices.Concat(older, inArmor(t, newer)[10:], further),
		"before two versions":           slices.Concat(further, both),
		"after two versions":            slices.Concat(both, further),
		"after two versions in armor":   slices.Concat(inArmor(t, both), further),
	} {
		for _, m := range []*Medium{asFile(t, input), asPipe(t, input)} {
			var err error
			for read := false; err == nil; {
				var s *Stream
				if s, err = m.Next(); err == nil {
					read = read || s.found.ID == format.ID{3}
				} else if !errors.Is(err, format.ErrCorrupt) || read == strings.Contains(err.Error(), format.ID{3}.String()) {
					t.Errorf("%s: read: %t; %v", name, read, err)
				}
			}
			m.Close()
		}
	}
}
