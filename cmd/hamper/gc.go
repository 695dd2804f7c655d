package main

import (
	"os"
	"runtime"
	"runtime/debug"
)

// postponeGC puts the first garbage collection off until the heap has 16 MiB,
// which work on a small file never reaches. Later ones come as usual.
func postponeGC() {
	if os.Getenv("GOGC") != "" {
		return
	}
	usual := debug.SetGCPercent(400) // The first goal is 4 MiB for every 100 percent.
	runtime.AddCleanup(new([32]byte), func(percent int) { debug.SetGCPercent(percent) }, usual)
}
