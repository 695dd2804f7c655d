package buffer

import "golang.org/x/sys/unix"

const hasHugePages = true

func adviseHugePages(b []byte) {
	_ = unix.Madvise(b, unix.MADV_HUGEPAGE) // only advice
}
