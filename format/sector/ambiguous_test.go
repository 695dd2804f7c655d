package sector

import (
	"bytes"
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

func TestStaleSectorAtACutIsDamage(t *testing.T) {
	t.Parallel()
	const size = 4096
	stream := noise(1, 600_000)
	archive, other := protect(t, 1, Standard(), stream), protect(t, 2, Standard(), noise(2, 900_000))
	headless, tailless := archive[5*size:], archive[:len(archive)-5*size]
	heals(t, "at the head", slices.Concat(other[100*size:][:size], headless), stream)
	heals(t, "at the tail", slices.Concat(tailless, other[100*size:][:size]), stream)
	for name, input := range map[string][]byte{
		"the end of another":     slices.Concat(other[len(other)-size:], headless),
		"the start of another":   slices.Concat(tailless, other[:size]),
		"room for that start":    slices.Concat(tailless, make([]byte, size), other[size:2*size]),
		"a block header":         slices.Concat(tailless, protect(t, 2, Standard(), bytes.Repeat([]byte(format.BlockMagic+"...."), 9000))[5*size:][:size]),
		"more than the cut took": slices.Concat(tailless, other[100*size:][:6*size]),
	} {
		for _, m := range []*Medium{asFile(t, input), asPipe(t, input)} {
			if err := expect(m, stream); err == nil {
				t.Errorf("%s is not told", name)
			}
		}
	}
}
