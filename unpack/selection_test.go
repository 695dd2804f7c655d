package unpack

import (
	"bytes"
	"os"
	"slices"
	"strings"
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

func TestGlobsInAPipeThatCannotBeHeld(t *testing.T) {
	for _, name := range []string{"TMPDIR", "TMP"} {
		t.Setenv(name, os.DevNull)
	}
	filler := string(craft.Noise(1, 1<<20))
	items := []craft.Item{craft.Text("a[1]", "1"), craft.Text("a1", "2"), craft.Text("b1", "3"), craft.Text("b[1]", "4")}
	for i := range 10 {
		items = append(items, craft.Text(strings.Repeat("f", i+1), filler))
	}
	archive := bareArchive(items...)
	cat := func(member string) (string, error) {
		var out bytes.Buffer
		_, err := Cat(t.Context(), asPipe(archive), &out, CatOptions{Selection: Selection{Members: []string{member}}})
		return out.String(), err
	}
	for member, want := range map[string]string{"a[1]": "1", "?1": "23"} {
		if got, err := cat(member); err != nil || got != want {
			t.Errorf("%q: %q, %v", member, got, err)
		}
	}
	if got, err := cat("b[1]"); err == nil || !strings.Contains(err.Error(), "needs a file") {
		t.Errorf("a name that comes after what it matches: %q, %v", got, err)
	}
}
