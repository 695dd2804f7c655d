package wildcard

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestExpand(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, name := range []string{"-", "t/a.jpg", "t/B.JPG", "t/[1].jpg", "t/notes", "t/sub/c.jpg", "t/other/d.jpg"} {
		if err := os.MkdirAll(filepath.Dir(name), 0o777); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(name, nil, 0o666); err != nil {
			t.Fatal(err)
		}
	}
	for operand, want := range map[string]string{
		"t/*.jpg":    "t/B.JPG t/[1].jpg t/a.jpg",
		"t/?.jpg":    "t/B.JPG t/a.jpg",
		"t/[1].*":    "t/[1].jpg",
		"t/*.*":      "t/B.JPG t/[1].jpg t/a.jpg t/notes t/other t/sub",
		"t/*/":       "t/other/ t/sub/",
		"*/*/*.jpg":  "t/other/d.jpg t/sub/c.jpg",
		"t/*/c.jpg":  "t/sub/c.jpg",
		"./t/s*":     "./t/sub",
		"*":          "./- t",
		"-":          "-",
		"t/*.png":    "t/*.png",
		"absent/*":   "absent/*",
		"t/[ab].jpg": "t/[ab].jpg",
	} {
		if got := filepath.ToSlash(strings.Join(Expand(operand), " ")); got != want {
			t.Errorf("%s gives %s, want %s", operand, got, want)
		}
	}
}
