package pack_test

import (
	"bytes"
	"os/exec"
	"testing"

	"github.com/hamper-archive/hamper/fuzz/testenv"
)

// run runs a peer program, and returns its output.
func run(t *testing.T, name string, args ...string) []byte {
	t.Helper()
	var stderr bytes.Buffer
	cmd := exec.Command(testenv.Program(t, name), args...)
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%v: %v: %s", cmd, err, &stderr)
	}
	return out
}
