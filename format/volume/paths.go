package volume

import (
	"cmp"
	"os"
	"path/filepath"

	"github.com/hamper-archive/hamper/format/osdir"
)

// The names of an archive's files, while they are made and afterwards. Paths are
// never cleaned, since ".." after a symbolic link does not undo it.
type names struct {
	base     string
	numbered bool
	follow   bool   // a name that is a symbolic link stands for what it leads to
	hidden   string // begins every temporary name
}

// path returns the user's name for file i.
func (n names) path(i int) string {
	if n.numbered {
		return Name(n.base, i)
	}
	return n.base
}

// final returns where file i belongs.
func (n names) final(i int) string {
	const mostLinks = 40
	path := n.path(i)
	for links := 0; n.follow && links < mostLinks; links++ {
		target, err := os.Readlink(path)
		if err != nil {
			break
		}
		dir, _ := filepath.Split(path)
		if path = target; !filepath.IsAbs(target) {
			path = dir + target
		}
	}
	return path
}

// staged returns where file i waits for its name.
func (n names) staged(i int) string { return n.beside(n.final(i), n.hidden, i) }

// beside returns the path of a file called name in the directory of path, with
// the number of file i if files have numbers.
func (n names) beside(path, name string, i int) string {
	dir, _ := filepath.Split(path)
	n.base = dir + name
	return n.path(i)
}

func dirOf(path string) string {
	dir, _ := filepath.Split(path)
	return cmp.Or(dir, ".")
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

// inDir calls do with the directory that holds path.
func inDir(path string, do func(*osdir.Dir) error) error {
	dir, err := osdir.Open(dirOf(path))
	if err != nil {
		return err
	}
	defer dir.Close()
	return do(dir)
}

// rename renames a file within its directory.
func rename(from, to string, replace bool) error {
	return inDir(to, func(dir *osdir.Dir) error { return dir.Rename(filepath.Base(from), filepath.Base(to), replace) })
}

// syncNames makes the names of files durable.
func syncNames(paths []string) error {
	byDir := map[string][]string{}
	for _, path := range paths {
		dir, file := filepath.Split(path)
		byDir[dir] = append(byDir[dir], file)
	}
	for path, files := range byDir {
		if err := inDir(path, func(dir *osdir.Dir) error { return dir.Sync(files...) }); err != nil {
			return about("sync", path+files[0], err)
		}
	}
	return nil
}
