//go:build !linux

package volume

import "os"

// exclusive would make opening a disk fail while it is mounted.
const exclusive = 0

// evict does nothing: the system has no call that drops a file from its cache.
func evict(*os.File) error { return nil }
