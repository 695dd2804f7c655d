package main

import (
	"os"
	"runtime"
	"runtime/debug"

	_ "github.com/hamper-archive/hamper/cmd/hamper/internal/firstheap" // for a quicker start
)

// paceGC puts the first garbage collection off until the heap has 16 MiB, which work
// on a small file never reaches, and chooses the pace anew after each.
func paceGC() {
	if os.Getenv("GOGC") == "" {
		setPace(400) // The first goal is 4 MiB for every 100 percent.
	}
}

func setPace(percent int) {
	debug.SetGCPercent(percent)
	runtime.AddCleanup(new([32]byte), func(struct{}) { setPace(nextPace()) }, struct{}{})
}

// nextPace keeps a heap of large buffers from doubling with garbage. It has few
// objects, and so is quickly collected.
func nextPace() (percent int) {
	var m runtime.MemStats
	if runtime.ReadMemStats(&m); m.HeapAlloc > 160<<20 && m.HeapAlloc/max(m.HeapObjects, 1) > 512 {
		return 10
	}
	return 100
}
