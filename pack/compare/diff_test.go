package compare

import (
	"fmt"
	"strings"
	"testing"
)

// differences returns what Diff finds in the working directory, on one line.
func differences(t *testing.T, archive Entries, o Options) string {
	t.Helper()
	result, err := Diff(t.Context(), archive, ".", o)
	check(t, err)
	var all []string
	for _, d := range result.Differences {
		all = append(all, strings.TrimSuffix(fmt.Sprintf("%s %s %s", d.State, d.Name, d.Aspects), " []"))
	}
	return strings.Join(all, "; ")
}

func TestDiffOfNames(t *testing.T) {
	inTree(t)
	for _, c := range []struct {
		pairs []string
		want  string
	}{
		{[]string{"d/a", "one", "./d//b", "two"}, ""},
		{[]string{"d/a", "one"}, "new d/b"},
		{[]string{"d/gone/c", ""}, "new d/a; new d/b; missing d/gone/c"},
		{[]string{"./", "", "d/a", "one", "d/b", "two"}, "new outside"},
		{[]string{"outside", "old", "outside", "one"}, ""},
		{[]string{"outside", "one", "outside", "on"}, "changed outside [contents]"},
		{[]string{"outside/", "", "outside/x", ""}, "changed outside [type]; missing outside/x"},
		{[]string{"../x", "", "/outside", "one", "d/../outside", "one"}, "unchecked ../x; unchecked /outside; unchecked d/../outside"},
	} {
		if got := differences(t, byHand(t, c.pairs...), Options{ContentsOnly: true}); got != c.want {
			t.Errorf("%q: got %q, want %q", c.pairs, got, c.want)
		}
	}
}
