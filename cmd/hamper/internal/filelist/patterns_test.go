package filelist

import (
	"slices"
	"strings"
	"testing"
)

func TestReadPatterns(t *testing.T) {
	for text, want := range map[string][]string{
		"*.o\n\n  \nbuild":                    {"*.o", "build"},
		"\xef\xbb\xbf*.o\r\nbuild\r\n\x1a":    {"*.o", "build"},
		"*.o\rbuild\r":                        {"*.o", "build"},
		"\xff\xfe*\x00.\x00o\x00\r\x00\n\x00": {"*.o"},
		"a \n\"b c\"\n":                       {"a ", "a", `"b c"`, "b c"},
		"caf\u00e9\n\xea\xfd\n":               {"caf\u00e9", "cafe\u0301", "\xea\xfd"},
		"caf\xe9\r\n\x80*\r\n":                {"caf\xe9", "caf\u00e9", "cafe\u0301", "\x80*", "\u20ac*"},
		`out\obj\*.o` + "\n" + `tmp\`:         {"out/obj/*.o", "tmp/"},
		`a\[1]` + "\n" + `a\*`:                {`a\[1]`, `a\*`},
		`a\[1]` + "\r\n" + `a\*`:              {`a\[1]`, "a/*"},
	} {
		if got, err := ReadPatterns(strings.NewReader(text)); !slices.Equal(got, want) || err != nil {
			t.Errorf("%q: %q, %v", text, got, err)
		}
	}
	for _, text := range []string{"a\r\nb[\r\n", "aaaa\nbbbb\x00cccc"} {
		if _, err := ReadPatterns(strings.NewReader(text)); err == nil || !strings.Contains(err.Error(), "line 2") {
			t.Errorf("%q: %v", text, err)
		}
	}
}
