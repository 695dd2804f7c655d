//go:build !linux && !darwin && !freebsd && !windows

package spool

import (
	"math"
	"os"
)

func freeRoom(*os.File) int64 { return math.MaxInt64 }
