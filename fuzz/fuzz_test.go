package fuzz_test

import (
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/hamper-archive/hamper/fuzz/internal/target"
)

// native runs the target that f is named after.
func native(f *testing.F) {
	t := target.Find(strings.TrimPrefix(f.Name(), "Fuzz"))
	for _, seed := range t.Seeds() {
		f.Add(seed)
	}
	f.Fuzz(func(_ *testing.T, data []byte) { t.Run(data) })
}

// Seeds that have gone missing, or no longer fit the format, would leave a
// fuzzer outside the door without anyone noticing.
func TestSeedsAreAccepted(t *testing.T) {
	for _, tt := range target.All() {
		seeds, accepted := tt.Seeds(), 0
		for _, seed := range seeds {
			switch tt.Run(seed) {
			case 1:
				accepted++
			case -1:
				t.Errorf("%s: a seed of %d bytes is too long", tt.Name, len(seed))
			}
		}
		if accepted < 2 || 2*accepted < len(seeds) {
			t.Errorf("%s: the product accepts %d of %d seeds", tt.Name, accepted, len(seeds))
		}
	}
}

func TestEveryTargetIsWired(t *testing.T) {
	for file, line := range map[string]string{
		"fuzz.go":        `func FuzzNAME(data []byte) int { return target.Find("NAME").Run(data) }`,
		"native_test.go": `func FuzzNAME(f *testing.F)`,
	} {
		text, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		for _, tt := range target.All() {
			if want := strings.ReplaceAll(line, "NAME", tt.Name); !strings.Contains(string(text), want) {
				t.Errorf("%s lacks %s", file, want)
			}
		}
	}
	folders, _ := os.ReadDir("testdata/fuzz")
	for _, folder := range folders {
		if !slices.ContainsFunc(target.All(), func(tt target.Target) bool { return "Fuzz"+tt.Name == folder.Name() }) {
			t.Errorf("no target replays testdata/fuzz/%s", folder.Name())
		}
	}
}
