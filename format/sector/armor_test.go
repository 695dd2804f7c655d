package sector

import (
	"bytes"
	"slices"
	"testing"

	"github.com/hamper-archive/hamper/format/armor"
)

func TestTinyArchiveInArmorIsDamageOnlyWhereItHasOverwrittenText(t *testing.T) {
	t.Parallel()
	for _, size := range []int{200_000, 1_200_000} {
		stream, tiny := noise(1, size), protect(t, 2, Standard(), noise(2, 100))
		var text bytes.Buffer
		w := armor.NewWriter(&text)
		if _, err := w.Write(protect(t, 1, Standard(), stream)); err != nil || w.Close() != nil {
			t.Fatal(err)
		}
		for _, stale := range [][]byte{tiny[:4096], tiny[4096:][:4096], tiny} {
			const at = 12 * 4096
			before, after := text.Bytes()[:at], text.Bytes()[at:]
			heals(t, "overwritten", slices.Concat(before, stale, after[len(stale):]), stream)
			whole, damaged := text.Bytes(), spoil(t, text.Bytes(), 1, "burst=20000:12000")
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
