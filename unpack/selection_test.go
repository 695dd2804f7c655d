package unpack

import (
	"bytes"
	"slices"
	"testing"

	"github.com/hamper-archive/hamper/unpack/internal/craft"
)

func TestExactMemberIsNoGlob(t *testing.T) {
	archive := slices.Concat(
		bareArchive(craft.Text("d/a1", "1"), craft.Text("d/b1", "2"), craft.Text("xy/f", "3"), craft.Text("\xe4\xee", "4")),
		bareArchive(craft.Text("d/a[1]", "5"), craft.Text("x*/f", "6"), craft.Text("\xea\xfd", "7")))
	bothWays(t, func(t *testing.T, open opener) {
		for member, want := range map[string]string{"d/a[1]": "5", "d/b[1]": "2", "x*": "6", "x?": "36", "\xea?": "7"} {
			var out bytes.Buffer
			_, err := Cat(t.Context(), open(archive), &out, CatOptions{Selection: Selection{Members: []string{member}}})
			if err != nil || out.String() != want {
				t.Errorf("%q: %q, %v", member, &out, err)
			}
		}
	})
}
