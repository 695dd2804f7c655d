package target

import (
	"os"
	"syscall"
)

// withDescriptors makes a call during which only n more files can be open.
func withDescriptors(n int, call func()) {
	var limit syscall.Rlimit
	succeed(syscall.Getrlimit(syscall.RLIMIT_NOFILE, &limit))
	probe := must(os.Open(os.DevNull)) // it gets the lowest free number
	lowered := syscall.Rlimit{Cur: min(uint64(probe.Fd())+uint64(n), limit.Cur), Max: limit.Max}
	succeed(probe.Close())
	succeed(syscall.Setrlimit(syscall.RLIMIT_NOFILE, &lowered))
	defer func() { succeed(syscall.Setrlimit(syscall.RLIMIT_NOFILE, &limit)) }()
	call()
}
