package dest

import (
	"errors"
	"fmt"
	"hash/maphash"
	"io/fs"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/hamper-archive/hamper/format/osdir"
	"github.com/hamper-archive/hamper/unpack/internal/match"
)

// A key stands for a name in a directory. The hash is seeded afresh, so that an
// archive cannot aim at a collision, and long enough for none to occur by chance.
type key [2]uint64

// A slot says what has claimed a name: an index into Tree.nodes, or one of these.
type slot int32

const (
	slotFile      slot = -1 - iota // anything but a directory
	slotAmbiguous                  // the same, and a later entry wanted the name too
	slotBroken                     // what is left of a lost file
)

func (t *Tree) key(dir *node, name string) key {
	k := struct {
		dir  slot
		name string
	}{dir.slot, name}
	return key{maphash.Comparable(t.seeds[0], k), maphash.Comparable(t.seeds[1], k)}
}

// clean returns name without needless elements, if it stays in the destination.
func clean(name string) (string, error) {
	if strings.HasPrefix(name, "/") {
		return "", fmt.Errorf("%w: it is absolute", ErrUnsafe)
	}
	name = match.Clean(name)
	if name == "." {
		return name, nil
	}
	for element := range strings.SplitSeq(name, "/") {
		if element == ".." {
			return "", fmt.Errorf(`%w: it contains ".."`, ErrUnsafe)
		}
		if runtime.GOOS == "windows" && (!filepath.IsLocal(element) || reservedOnWindows(element)) {
			return "", fmt.Errorf("%w: Windows reserves or alters %q", ErrUnsafe, element)
		}
	}
	return name, nil
}

// reservedOnWindows reports whether Windows would take a path element for a
// device, a stream, several elements or another name.
func reservedOnWindows(element string) bool {
	if strings.TrimRight(element, ". ") != element || strings.ContainsFunc(element, func(r rune) bool {
		return r < ' ' || strings.ContainsRune(`\:*?"<>|`, r)
	}) {
		return true
	}
	stem, _, _ := strings.Cut(element, ".")
	switch stem = strings.ToUpper(strings.TrimRight(stem, " ")); stem {
	case "CON", "PRN", "AUX", "NUL", "CONIN$", "CONOUT$":
		return true
	}
	port := strings.HasPrefix(stem, "COM") || strings.HasPrefix(stem, "LPT")
	return port && len([]rune(stem)) == 4 && strings.ContainsAny(stem[3:], "123456789¹²³")
}

// A place is a name in a directory.
type place struct {
	dir  *node
	base string
	key  key
	// again says that the entry is to replace an earlier one of the very same name.
	again bool
}

func (t *Tree) placeIn(dir *node, base string) place {
	return place{dir: dir, base: base, key: t.key(dir, base)}
}

// locate returns the place of a name, and makes the directories above it. The
// base of the destination itself is ".".
func (t *Tree) locate(name string) (place, error) {
	name, err := clean(name)
	if err != nil {
		return place{}, err
	}
	if err := t.openRoot(); err != nil {
		return place{}, err
	}
	slash := strings.LastIndexByte(name, '/')
	if path := name[:slash+1]; path != t.lastPath {
		// Only the elements that differ from the latest entry's are looked up.
		dir, shared := t.last, t.lastPath
		for !strings.HasPrefix(path, shared) {
			dir, shared = dir.parent, shared[:len(shared)-len(dir.name)-1]
		}
		for element := range strings.SplitSeq(path[len(shared):], "/") {
			if element == "" {
				break
			}
			if dir, err = t.subdir(t.placeIn(dir, element), false); err != nil {
				return place{}, err
			}
		}
		t.last, t.lastPath = dir, path
	}
	return t.placeIn(t.last, name[slash+1:]), nil
}

// find returns the place of a name that one entry, not a directory, has claimed.
func (t *Tree) find(name string) (p place, ok bool) {
	name, err := clean(name)
	if err != nil {
		return p, false
	}
	var s slot
	for element := range strings.SplitSeq(name, "/") {
		if s < 0 {
			return p, false
		}
		p = t.placeIn(t.nodes[s], element)
		if s, ok = t.names[p.key]; !ok {
			return p, false
		}
	}
	return p, s == slotFile
}

// claim reserves a place for an entry that is not a directory.
func (t *Tree) claim(p *place) error {
	if p.base == "." {
		return fmt.Errorf("%w: it is the destination itself", ErrUnsafe)
	}
	switch s, taken := t.names[p.key]; {
	case !taken:
		if err := t.claimFolded(*p, false); err != nil {
			return err
		}
	case s == slotBroken:
		if err := t.moveBroken(*p); err != nil {
			return err
		}
	case s < 0 && t.Overwrite:
		// The earlier entry, and the links to it, must be there first.
		t.makeLinks()
		p.again = !t.failed[p.key]
		delete(t.failed, p.key)
	case s == slotFile:
		t.names[p.key] = slotAmbiguous
		return ErrCollision
	default:
		return ErrCollision
	}
	t.names[p.key] = slotFile
	return nil
}

// own notes that a file is of this Tree's making, before it gets its name.
func (t *Tree) own(f interface{ Stat() (osdir.Info, error) }) error {
	if !t.Overwrite {
		return nil
	}
	info, err := f.Stat()
	if err == nil {
		t.mu.Lock()
		t.ours[info.ID] = true
		t.mu.Unlock()
	}
	return err
}

func (t *Tree) isOurs(id osdir.ID) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.ours[id]
}

// commit gives a complete file its name. Only the file system knows which
// names it takes for the same, so collisions are told by what is in the way.
func (t *Tree) commit(f *osdir.Temp, dir *handle, p place) error {
	if err := t.own(f); err != nil {
		return err
	}
	err := f.Commit(p.base)
	switch {
	case err == nil || !errors.Is(err, fs.ErrExist):
		return explain(dir, p.base, err)
	case p.again:
		return t.supersede(f, p)
	case p.dir.fresh:
		return errSameName
	case !t.Overwrite:
		return fs.ErrExist
	}
	lock := &t.replacing[p.dir.id.Number%uint64(len(t.replacing))]
	lock.Lock()
	defer lock.Unlock()
	old, err := dir.Lstat(p.base)
	switch {
	case err != nil:
		return err
	case t.isOurs(old.ID):
		return errSameName
	case old.Mode.IsDir():
		if err := dir.RemoveDir(p.base); err != nil {
			return fmt.Errorf("a directory is in the way: %w", err)
		}
	}
	return f.Replace(p.base)
}

// supersede puts a file in the place of an earlier entry, and says so.
func (t *Tree) supersede(f *osdir.Temp, p place) error {
	if err := f.Replace(p.base); err != nil {
		return err
	}
	t.Report(strings.TrimPrefix(p.dir.path()+"/"+p.base, "/"), errSuperseded, false)
	return nil
}
