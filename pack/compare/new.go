package compare

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/hamper-archive/hamper/format/glob"
	"github.com/hamper-archive/hamper/pack"
)

// hold notes that the archive has an entry with a name, and so the directories
// above it. It keeps only names that are on disk, which bounds their memory.
func (d *differ) hold(name string, exists bool) {
	note := func(name string, hasEntry bool) (known bool) {
		had, known := d.held[name]
		if d.held[name] = had || hasEntry; !known && !strings.Contains(name, "/") {
			d.tops = append(d.tops, name)
		}
		return known
	}
	if exists {
		note(name, true)
	} else if name = d.files.reached(); name == "" {
		return
	} else {
		note(name, false)
	}
	for i := strings.LastIndexByte(name, '/'); i > 0 && !note(name[:i], false); {
		i = strings.LastIndexByte(name[:i], '/')
	}
}

// findNew lists the files that packing would take, and that the archive lacks.
func (d *differ) findNew(ctx context.Context) error {
	var ignored []fs.FileInfo
	for _, path := range d.Ignore {
		if info, err := os.Stat(path); err == nil {
			ignored = append(ignored, info)
		}
	}
	isIgnored := func(path string) bool {
		info, err := os.Lstat(path)
		return err == nil && slices.ContainsFunc(ignored, func(other fs.FileInfo) bool { return os.SameFile(info, other) })
	}
	if d.held["."] {
		d.tops = []string{"."}
	}
	prefix := strings.TrimRight(d.dir, string(filepath.Separator)) + string(filepath.Separator)
	nameOf := func(path string) string { return glob.Clean(filepath.ToSlash(path[len(prefix):])) }
	for _, top := range d.tops {
		tree := d.Tree
		tree.Name = top
		for file, err := range pack.Files(prefix+top, tree) {
			if warning, ok := errors.AsType[*pack.Warning](err); ok {
				if err = nil; warning.Incomplete {
					err = d.add(Difference{Name: nameOf(warning.Path), State: Unchecked, Err: warning.Err})
				}
			} else if err == nil {
				name := nameOf(file.Path)
				if _, held := d.held[name]; !held && file.Type != fs.ModeSocket && !isIgnored(file.Path) {
					err = d.add(Difference{Name: name, State: New})
				}
			}
			if err = cmp.Or(err, ctx.Err()); err != nil {
				return err
			}
		}
	}
	return nil
}
