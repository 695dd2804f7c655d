package main

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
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
// pointers, and so is quickly collected.
func nextPace() (percent int) {
	samples := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/gc/scan/heap:bytes"}}
	metrics.Read(samples)
	if live, scanned := samples[0].Value.Uint64(), samples[1].Value.Uint64(); live > 160<<20 && scanned < live/8 {
		return 10
	}
	return 100
}
