package unpack

import (
	"os"
	"path/filepath"

	"github.com/hamper-archive/hamper/format/volume"
	"github.com/hamper-archive/hamper/unpack/internal/osdir"
)

// keepAccess returns a function that gives the files that a repair in place has
// made the owner and mode of those before them, as far as it is allowed to.
func (in *input) keepAccess() (restore func()) {
	before := map[string]osdir.Info{}
	for _, path := range in.paths {
		if _, info, ok := follow(path); ok {
			before[path] = info
		}
	}
	return func() {
		_, paths, _ := volume.Find(in.paths[0]) // The repair has succeeded in any case.
		for _, path := range paths {
			old, ok := before[path]
			if !ok {
				old, ok = before[in.paths[0]]
			}
			file, now, found := follow(path)
			if ok && found && now.ID != old.ID && os.Lchown(file, int(old.UID), int(old.GID)) == nil {
				_ = os.Chmod(file, old.Mode.Perm())
			}
		}
	}
}

// follow describes the file that a path leads to.
func follow(path string) (file string, info osdir.Info, ok bool) {
	file, err := filepath.EvalSymlinks(path)
	if err != nil {
		return "", info, false
	}
	dir, err := osdir.Open(filepath.Dir(file))
	if err != nil {
		return "", info, false
	}
	defer dir.Close()
	info, err = dir.Lstat(filepath.Base(file))
	return file, info, err == nil
}
