package sector

import (
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/hamper-archive/hamper/format"
)

func TestTinyArchiveInArmorIsDamageOnlyWhereItHasOverwrittenText(t *testing.T) {
	t.Parallel()
	for _, size := range []int{200_000, 1_200_000} {
		stream, tiny := noise(1, size), protect(t, 2, Standard(), noise(2, 100))
		whole := inArmor(t, protect(t, 1, Standard(), stream))
		for _, stale := range [][]byte{tiny[:4096], tiny[4096:][:4096], tiny} {
			const at = 12 * 4096
			before, after := whole[:at], whole[at:]
			heals(t, "overwritten", slices.Concat(before, stale, after[len(stale):]), stream)
			damaged := spoil(t, whole, 1, "burst=20000:12000")
			const betweenLines = len("-----BEGIN HAMPER ARCHIVE-----\n") + 65*2000
			for name, input := range map[string][]byte{
				"inserted":                        slices.Concat(before, stale, after),
				"between a cut and a resumed end": slices.Concat(whole[:len(whole)-14000], stale, whole[len(whole)-512:]),
				"between lines, after a burst":    slices.Concat(damaged[:betweenLines], stale, damaged[betweenLines:]),
			} {
				if expect(asFile(t, input), stream) == nil || expect(asPipe(t, input), stream) == nil {
					t.Errorf("%s: an archive of %d bytes is dropped from one of %d", name, len(stale), size)
				}
			}
		}
	}
}

func overwritten(whole, stale []byte, at int) []byte {
	whole = slices.Clone(whole)
	copy(whole[at:], stale)
	return whole
}

func TestStaleSectorNearAnEndOfArmorHeals(t *testing.T) {
	t.Parallel()
	stream := noise(1, 600_000)
	text := inArmor(t, protect(t, 1, Standard(), stream))
	tiny, large := protect(t, 2, Standard(), noise(2, 100))[:4096], protect(t, 2, Standard(), noise(2, 100_000))[40960:][:4096]
	for name, input := range map[string][]byte{
		"a tiny archive at the start": overwritten(text, tiny, 4096),
		"a tiny archive near the end": overwritten(text, tiny, len(text)-9000),
		"text of a longer archive":    overwritten(text, inArmor(t, protect(t, 2, Standard(), noise(2, 900_000)))[len(text)-512:], len(text)-512),
		"over the end marker":         overwritten(text, large, len(text)-4096),
		"in parity, and the tail cut": overwritten(text, large, len(text)-65536)[:len(text)-5000],
	} {
		heals(t, name, input, stream)
	}
}

func TestStaleTextOverAnEndMarkerBeforeMoreArmorHeals(t *testing.T) {
	t.Parallel()
	unlike := format.ID{0xff, 0xff, 0xff} // in more bits than errors explain
	longer, next := inArmor(t, protectAs(t, unlike, Standard(), noise(2, 200_000))), noise(3, 9000)
	for size := 100_000; size < 124_000; size += 4000 { // Each ends at another place in a line.
		stream := noise(1, size)
		text := inArmor(t, protect(t, 1, Standard(), stream))
		input := slices.Concat(overwritten(text, longer[len(text)-4096:], len(text)-4096), inArmor(t, protect(t, 3, Standard(), next)))
		heals(t, fmt.Sprint(size), input, stream, next)
	}
}

func TestTinyArchiveOverTheEndOfArmorIsAmbiguous(t *testing.T) {
	t.Parallel()
	stream, stale := noise(1, 600_000), noise(2, 100)
	text, tiny := inArmor(t, protect(t, 1, Standard(), stream)), protect(t, 2, Standard(), stale)
	tinyText := inArmor(t, tiny)
	for name, input := range map[string][]byte{
		"binary":                      overwritten(text, tiny, len(text)-4096),
		"armored, and cut":            overwritten(text, tinyText, len(text)-8192),
		"armored, before the end":     overwritten(text, tinyText, len(text)-len(tinyText)-3000),
		"armored, without its marker": overwritten(text, tinyText[:8192], len(text)-12288),
	} {
		for _, m := range []*Medium{asFile(t, input), asPipe(t, input)} {
			if err := expect(m, stream, stale); !errors.Is(err, ErrAmbiguous) {
				t.Errorf("%s: %v", name, err)
			}
		}
	}
	heals(t, "after a cut", slices.Concat(text[:len(text)-4096], tiny), stream, stale)
}

func TestArmorWithFlippedMarkersOverABinaryArchiveIsAmbiguous(t *testing.T) {
	t.Parallel()
	stream := noise(1, 700_000)
	text := inArmor(t, protect(t, 2, Standard(), noise(2, 50)))
	text[12] ^= 0x20
	text[len(text)-22] ^= 0x08
	input := overwritten(protect(t, 1, Standard(), stream), text, 0)
	for _, m := range []*Medium{asFile(t, input), asPipe(t, input)} {
		if err := expect(m, stream); !errors.Is(err, ErrAmbiguous) {
			t.Error(err)
		}
	}
}
