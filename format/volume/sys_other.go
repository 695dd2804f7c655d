//go:build !linux

package volume

import "os"

// renameNew renames a file unless the new name is taken.
func renameNew(from, to string) error { return linkNew(from, to) }

// evict does nothing: the system has no call that drops a file from its cache.
func evict(*os.File) error { return nil }
