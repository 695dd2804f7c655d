package compare

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/quote"
	"github.com/hamper-archive/hamper/pack/internal/fsys"
)

var (
	// ErrDiffers says that a file is not what was packed.
	ErrDiffers = errors.New("differs from what was read back")
	// ErrPartial says that some files were removed, and others stay.
	ErrPartial = errors.New("removed only in part")
)

// A match is a file as it was when it was found equal to its entry.
type match struct {
	name    string
	key     fsys.Key
	size    int64
	modTime time.Time
}

// Remove compares each entry of an archive that was made from path alone with
// its file, in type and contents. Only if all are equal does it remove them. It
// follows no symlink below path, and never removes a file that the archive
// lacks or that has changed since it was compared.
func Remove(ctx context.Context, archive Entries, path string) error {
	path = filepath.Clean(path)
	at, err := openCursors(filepath.Dir(path), false)
	if err != nil {
		return err
	}
	defer at.close()
	matches, err := matchAll(ctx, &joined{Entries: archive}, at, filepath.Base(path))
	if err != nil {
		return err
	}
	if len(matches) == 0 {
		return fmt.Errorf("%s is not in the archive", quote.Path(path))
	}
	at.targets.leave() // Windows removes no directory that is open.
	var first error
	removed := false
	for _, m := range slices.Backward(matches) {
		if err := ctx.Err(); err != nil {
			return err
		}
		err := m.remove(&at.files)
		first, removed = cmp.Or(first, err), removed || err == nil
	}
	if first != nil && removed {
		return fmt.Errorf("%w: %w", ErrPartial, first)
	}
	return first
}

func (m match) remove(at *cursor) error {
	p, err := at.find(m.name, false)
	if err != nil {
		return fmt.Errorf("%q: %w", m.name, err)
	}
	isDir := p.stat.Type == format.TypeDir
	if !m.key.Equal(p.stat.Key()) || !isDir && (m.size != p.stat.Size || !m.modTime.Equal(p.stat.ModTime)) {
		return fmt.Errorf("%q has changed since it was packed", m.name)
	}
	if err = p.dir.Remove(p.base, isDir); errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%q holds files that the archive lacks", m.name)
	} else if err != nil {
		return fmt.Errorf("%q: %w", m.name, err)
	}
	return nil
}

func matchAll(ctx context.Context, archive Entries, at *cursors, base string) ([]match, error) {
	var matches []match
	var c comparer
	for ctx.Err() == nil {
		e, err := archive.Next()
		if isEnd(err) {
			return matches, nil
		} else if err != nil {
			return nil, err
		}
		if e.Type == format.TypeStream {
			e.Name = base
		}
		p, err := at.files.find(e.Name, false)
		var differs Aspect
		switch {
		case e.Name != base && !strings.HasPrefix(e.Name, base+"/") || errors.Is(err, errUnsafe):
			return nil, fmt.Errorf("the archive holds %q, which is no part of the input", e.Name)
		case err != nil:
		case e.Type == format.TypeHardLink:
			var target place
			if target, err = at.targets.find(e.Link, false); err == nil && !target.stat.Key().Equal(p.stat.Key()) {
				differs = HardLink
			}
		default:
			differs, err = c.entry(&p, &e, archive)
		}
		if differs != "" {
			err = ErrDiffers
		}
		if err != nil {
			return nil, fmt.Errorf("%q: %w", e.Name, err)
		}
		matches = append(matches, match{e.Name, p.stat.Key(), p.stat.Size, p.stat.ModTime})
	}
	return nil, ctx.Err()
}
