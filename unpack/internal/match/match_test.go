package match

import (
	"errors"
	"slices"
	"strings"
	"testing"
)

func TestMatch(t *testing.T) {
	names := []string{"src", "src/a.go", "src/a[1].txt", "src/fmt", "src/fmt/b.go", "srcs", "./x/\xff"}
	for _, c := range []struct{ members, excludes, want, unmatched string }{
		{"src/fmt/", "", "src/fmt src/fmt/b.go", ""},
		{"./srcs fmt", "", "srcs", "fmt"},
		{"*.go", "", "src/a.go src/fmt/b.go", ""},
		{"src/*.go", "", "src/a.go", ""},
		{"src/f*", "", "src/fmt src/fmt/b.go", ""},
		{"src/**/*.go src/a.go", "", "src/a.go src/fmt/b.go", ""},
		{"src/a[1].txt [", "", "src/a[1].txt", "["},
		{"x/\xff", "", "./x/\xff", ""},
		{"src", "fmt *.txt", "src src/a.go", ""},
		{"", "./fmt /src/a* ./x", "src src/fmt src/fmt/b.go srcs", ""},
		{".", "fmt/*.go src/a* x", "src src/fmt srcs", ""},
	} {
		m, err := New(strings.Fields(c.members), strings.Fields(c.excludes))
		if err != nil {
			t.Fatal(err)
		}
		got := slices.DeleteFunc(slices.Clone(names), func(name string) bool { return !m.Match(name) })
		if strings.Join(got, " ") != c.want || strings.Join(m.Unmatched(), " ") != c.unmatched {
			t.Errorf("%+q: selected %q, unmatched %q", c, got, m.Unmatched())
		}
	}
}

func TestMalformedExclude(t *testing.T) {
	if _, err := New(nil, []string{"a["}); !errors.Is(err, ErrPattern) {
		t.Errorf("got %v, want ErrPattern", err)
	}
}
