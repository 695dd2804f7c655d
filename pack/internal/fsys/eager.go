package fsys

import (
	"os"
	"sync/atomic"
)

// An Eager file has the system start to write it to the medium every so many bytes, where
// that is possible. The medium then works meanwhile, and the sync at the end finds little to do.
type Eager struct {
	*os.File
	written atomic.Int64
}

// WriteAt may be called concurrently.
func (f *Eager) WriteAt(p []byte, offset int64) (int, error) {
	const every = 32 << 20
	n, err := f.File.WriteAt(p, offset)
	if all := f.written.Add(int64(n)); all/every > (all-int64(n))/every {
		startWriting(f.File)
	}
	return n, err
}
