package glob

import (
	"errors"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func TestCovers(t *testing.T) {
	for _, c := range []struct{ pattern, yes, no string }{
		{"a", "a t/a t/a/x", "ab t/ba ."},
		{"/t/a", "t/a t/a/x", "s/t/a t"},
		{"./t/*", "t/a t/a/x", "s/t/a t"},
		{"a//b/", "a/b t/a/b/x", "a a/x/b"},
		{"a/./b", "a/b", "a"},
		{"*.o", "x.o t/x.o/y", "x.od"},
		{".*", ".git t/.x", ". t"},
		{"a/**/*.o", "a/x.o t/a/b/c/x.o a/x.o/y", "x.o b/x.o"},
		{"/a/**/z", "a/z a/b/z/y", "t/a/z"},
		{"{a/b,c}", "t/a/b t/c", "t/b a"},
		{"a[1]", "a1 a[1]", "a2"},
		{`a\[1]`, "a[1]", "a1"},
		{"caf?", "café caf\xe9", "caf\xe9\xe9"},
		{"\xea\xfd\xf8", "d/\xea\xfd\xf8/x", "d/\xe4\xee\xec"},
		{"\xea*", "\xea\xfd", "\xe4\xfd \ufffd ê"},
		{"[\xe0-\xe5]", "\xe4", "\xe6"},
		{"\ufffd*", "\ufffdx \ufffd\xff", "\xffx"},
	} {
		s, err := NewSet(c.pattern)
		if err != nil {
			t.Fatal(err)
		}
		for names, want := range map[string]bool{c.yes: true, c.no: false} {
			for name := range strings.SplitSeq(names, " ") {
				if s.Covers(name) != want {
					t.Errorf("%q covers %q: want %v", c.pattern, name, want)
				}
			}
		}
	}
}

func TestMatchPath(t *testing.T) {
	s, _ := NewSet("/a/b", "./c/d")
	for path, want := range map[string]bool{"/a//b": true, "a/b": false, "./c/d": true, "c/d": true, "/c/d": false} {
		if s.MatchPath(path) != want {
			t.Errorf("%q: want %v", path, want)
		}
	}
}

// Packing asks Match on its way down, and unpacking asks Covers.
func TestCoversIsMatchOfAParent(t *testing.T) {
	path := func(elements ...string) *rapid.Generator[string] {
		return rapid.Map(rapid.SliceOfN(rapid.SampledFrom(elements), 1, 4), func(e []string) string { return strings.Join(e, "/") })
	}
	rapid.Check(t, func(t *rapid.T) {
		s, _ := NewSet(path("", ".", "a", "b", "*", "**", "?", "\xff", "{a,b/a}").Draw(t, "pattern"))
		name := path("a", "b", "ab", "\xff", "\xfe").Draw(t, "name")
		want := s.Match(name)
		for i := range len(name) {
			want = want || name[i] == '/' && s.Match(name[:i])
		}
		if s.Covers(name) != want {
			t.Fatalf("want %v", want)
		}
	})
}

func TestMalformed(t *testing.T) {
	if _, err := NewSet("a["); !errors.Is(err, ErrPattern) {
		t.Errorf("got %v", err)
	}
}
