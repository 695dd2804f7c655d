// Package testenv gives tests what Go alone does not: the public test files,
// peer programs, root, loop devices and mounts. When one is absent the test is
// skipped, or fails if the variable HAMPER_TEST_STRICT is set. What a function
// makes is released when the test ends.
package testenv

import (
	"cmp"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
)

// Need skips or fails the test if err, which says what is absent, is not nil.
func Need(tb testing.TB, err error) {
	tb.Helper()
	if err == nil {
		return
	}
	if os.Getenv("HAMPER_TEST_STRICT") != "" {
		tb.Fatal(err)
	}
	tb.Skipf("skipped: %v", err)
}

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
	Need(tb, err)
	return data
}

// Program returns the path of a peer program.
func Program(tb testing.TB, name string) string {
	tb.Helper()
	path, err := exec.LookPath(name)
	Need(tb, err)
	return path
}

// Run runs a peer program, which must succeed, and returns its standard output
// without the blanks around it.
func Run(tb testing.TB, name string, args ...string) string {
	tb.Helper()
	var stderr strings.Builder
	cmd := exec.Command(Program(tb, name), args...)
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		tb.Fatalf("%s %q: %v: %s", name, args, err, &stderr)
	}
	return strings.TrimSpace(string(out))
}

// Root needs the test to be run by root, on Linux.
func Root(tb testing.TB) {
	tb.Helper()
	if runtime.GOOS != "linux" || os.Geteuid() != 0 {
		Need(tb, errors.New("this test needs root, on Linux"))
	}
}
