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
			inserted := slices.Concat(before, stale, after)
			for _, m := range []*Medium{asFile(t, inserted), asPipe(t, inserted)} {
				if expect(m, stream) == nil {
					t.Errorf("an inserted archive of %d bytes is dropped from one of %d", len(stale), size)
				}
			}
		}
	}
}
