//go:build !noasm

package parity

import "sync"

var neonOnce = sync.OnceValue(neonKernels)

// supported lists the kernels that this processor runs, the fastest first.
// Go itself needs NEON on arm64.
func supported() []func() *kernels { return []func() *kernels{neonOnce, goOnce} }

func neonKernels() *kernels {
	return &kernels{
		name: "neon", table: newMultipliers(16, encodeNibbles), layers: 2, scale: scaleNEON, gather: gatherNEON, combine: combineNEON,
		forward:    passes{forward0NEON, forward1NEON, forward2NEON},
		inverse:    passes{forward0NEON, inverse1NEON, inverse2NEON},
		inverseAdd: passes{inverseAdd0NEON, inverseAdd1NEON, inverseAdd2NEON},
	}
}
