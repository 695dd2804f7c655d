package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"
)

const (
	minimiseTime = 20 * time.Second
	inputPrefix  = "go test fuzz v1\n[]byte("
)

func marshalInput(data []byte) []byte { return fmt.Appendf(nil, "%s%q)\n", inputPrefix, data) }

func unmarshalInput(file []byte) ([]byte, error) {
	s, err := strconv.Unquote(strings.TrimSuffix(strings.TrimPrefix(string(file), inputPrefix), ")\n"))
	return []byte(s), err
}

// minimise shortens the failing input in a file, and says how that went. Each
// trial is a process of its own, so hangs and fatal errors count as well.
func (c *campaign) minimise(ctx context.Context, name, path string) (note string, err error) {
	file, err := os.ReadFile(path)
	if err != nil {
		return "", err
	}
	data, err := unmarshalInput(file)
	if err != nil {
		return "", fmt.Errorf("%s: %w", path, err)
	}
	dir, inputs, err := c.stage(name)
	if err != nil {
		return "", err
	}
	deadline := time.Now().Add(minimiseTime)
	fails := func(data []byte) bool {
		passed := true
		if err = os.WriteFile(filepath.Join(inputs, "trial"), marshalInput(data), 0o666); err == nil {
			_, passed, err = c.test(ctx, replayer, dir, "-test.run=^"+name+"$/^trial$", "-test.timeout=10s")
		}
		return err == nil && !passed
	}
	if !fails(data) {
		return "did not fail again", err
	}
	data = shrink(data, fails, func() bool { return err == nil && time.Now().Before(deadline) })
	if err != nil {
		return "", err
	}
	return fmt.Sprintf("minimised to %d bytes", len(data)), os.WriteFile(path, marshalInput(data), 0o666)
}

// shrink cuts ever shorter runs out of data, as long as it still fails.
func shrink(data []byte, fails func([]byte) bool, goOn func() bool) []byte {
	for run := (len(data) + 1) / 2; run > 0; run /= 2 {
		for end := len(data); end > 0 && goOn(); end -= run {
			if shorter := slices.Concat(data[:max(0, end-run)], data[end:]); fails(shorter) {
				data = shorter
			}
		}
	}
	return data
}
