package main

import (
	"bytes"
	"flag"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"

	"github.com/hamper-archive/hamper/fuzz/damage"
)

var redraw = flag.Bool("redraw", false, "write docs/damage-map.svg anew")

// TestPicture holds the README's picture to what verify draws.
func TestPicture(t *testing.T) {
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	picture, err := filepath.Abs("../../docs/damage-map.svg")
	check(err)
	t.Chdir(t.TempDir())
	photos := make([]byte, 8<<20)
	_, _ = rand.NewChaCha8([32]byte{}).Read(photos)
	check(os.WriteFile("photos", photos, 0o600))
	if status := run([]string{"-n", "--id", "1", "photos"}); status != exitOK {
		t.Fatalf("packing: status %d", status)
	}
	archive, err := os.ReadFile("photos.hamp")
	check(err)
	archive, err = damage.Apply(archive, 1, "dense=60%:25%:2e-5", "sectors=4096:0.01", "burst=20%:4%")
	check(err)
	check(os.WriteFile("photos.hamp", archive, 0o600))
	if status := run([]string{"verify", "-q", "--map", "map.svg", "photos.hamp"}); status != exitRepairable {
		t.Fatalf("verifying: status %d", status)
	}
	drawn, err := os.ReadFile("map.svg")
	check(err)
	if *redraw {
		check(os.WriteFile(picture, drawn, 0o644))
	}
	if kept, err := os.ReadFile(picture); err != nil || !bytes.Equal(kept, drawn) {
		t.Errorf("the picture is not what verify draws (error %v); run go test ./cmd/hamper -run Picture -redraw", err)
	}
}
