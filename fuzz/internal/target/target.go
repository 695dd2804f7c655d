// Package target holds the bodies and the seeds of the fuzz targets.
package target

import (
	"fmt"
	"runtime/debug"
	"runtime/metrics"
	"sync"
	"sync/atomic"
)

// A Target is one thing to fuzz.
type Target struct {
	Name   string // its functions are called "Fuzz" + Name
	Weight int    // its share of a campaign's time
	Seeds  func() [][]byte
	// body panics at a finding. It reports whether the product accepted the
	// input, which makes it a good one to mutate further.
	body func(data []byte) bool
}

const (
	// maxInput keeps executions fast. Longer inputs are ignored.
	maxInput = 64 << 10
	// maxOutput is where the bodies stop reading what an input expands to.
	maxOutput = 1280 << 10
	// maxAllocated bounds all allocation for one input, freed or not. A body
	// reads an archive in a dozen ways, and each may meet a block of the
	// largest size.
	maxAllocated = 768 << 20
)

// Find returns the target with that name, and panics if there is none.
func Find(name string) Target {
	for _, t := range All() {
		if t.Name == name {
			return t
		}
	}
	panic("no fuzz target " + name)
}

// Run tries one input, and panics at a finding. The result is what go-fuzz
// expects: 1 for an input worth mutating, -1 for one not worth keeping, else 0.
func (t Target) Run(data []byte) int {
	if len(data) > maxInput {
		return -1
	}
	relaxCollector()
	before := allocated()
	accepted := t.body(data[:len(data):len(data)])
	used := allocated() - before
	require(used <= maxAllocated, "%d MiB allocated for %d bytes of input", used>>20, len(data))
	if accepted {
		return 1
	}
	return 0
}

// relaxCollector lets garbage pile up. With so little live memory the collector
// would otherwise run many times for each input, and empty every pool.
var relaxCollector = sync.OnceFunc(func() {
	debug.SetGCPercent(-1)
	debug.SetMemoryLimit(320 << 20)
})

// spared is what oracles have allocated that does not count against the product.
var spared atomic.Uint64

// spareAllocation leaves out of the count what is allocated until its result is called.
func spareAllocation() (done func()) {
	before := allocated()
	return func() { spared.Add(allocated() - before) }
}

func allocated() uint64 {
	sample := []metrics.Sample{{Name: "/gc/heap/allocs:bytes"}}
	metrics.Read(sample)
	return sample[0].Value.Uint64() - spared.Load()
}

// require reports a finding unless ok.
func require(ok bool, format string, args ...any) {
	if !ok {
		panic("finding: " + fmt.Sprintf(format, args...))
	}
}

// succeed is for calls that have no reason to fail.
func succeed(err error) { require(err == nil, "unexpected error: %v", err) }

func must[T any](v T, err error) T {
	succeed(err)
	return v
}
