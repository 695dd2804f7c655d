package sector

import (
	"slices"
	"testing"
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
