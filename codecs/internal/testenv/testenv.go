// Package testenv finds the public test files and the peer programs that some
// tests need. When one is absent the test is skipped, or fails if the variable
// HAMPER_TEST_STRICT is set.
package testenv

import (
	"cmp"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// Data returns the contents of a file under the directory that the variable
// HAMPER_TEST_DATA names, or else under ../shared/data, seen from the module's root.
func Data(tb testing.TB, name string) []byte {
	tb.Helper()
	root := "."
	for range 8 {
		if _, err := os.Stat(filepath.Join(root, "go.mod")); err == nil {
			break
		}
		root = filepath.Join(root, "..")
	}
	data, err := os.ReadFile(filepath.Join(cmp.Or(os.Getenv("HAMPER_TEST_DATA"), filepath.Join(root, "..", "shared", "data")), name))
	need(tb, err)
	return data
}

// Program returns the path of a peer program.
func Program(tb testing.TB, name string) string {
	tb.Helper()
	path, err := exec.LookPath(name)
	need(tb, err)
	return path
}

func need(tb testing.TB, err error) {
	tb.Helper()
	if err == nil {
		return
	}
	if os.Getenv("HAMPER_TEST_STRICT") != "" {
		tb.Fatal(err)
	}
	tb.Skipf("skipped: %v", err)
}
