package unpack

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"

	"github.com/hamper-archive/hamper/format/volume"
)

// errNotInPlace is the class of reasons why a repair needs another output.
var errNotInPlace = errors.New("cannot repair in place (write a new file, with -o)")

func repairInPlace(ctx context.Context, src *Source, all []examined, result *RepairResult) (err error) {
	in, l := src.inputs[0], all[0].Layout
	numbered := len(all) == 1 && all[0].hasVolumes()
	if numbered && len(in.files) > 0 {
		err = volume.Settle(in.base)
	}
	if !slices.ContainsFunc(all, func(e examined) bool { return e.State != Intact }) || err != nil {
		return err
	}
	if err := in.checkInPlace(src, numbered); err != nil {
		return fmt.Errorf("%w: %w", errNotInPlace, err)
	}
	name, old := in.base, map[int]fs.FileInfo{}
	if numbered = numbered && in.files[0].number != 0; !numbered {
		name = in.files[0].path // A number in it is no volume's, and the base is another file.
	}
	for _, f := range in.files {
		if !numbered {
			old[0] = f.info
		} else if f.number <= l.Volumes {
			old[f.number-1] = f.info
		}
	}
	for _, number := range src.latest.Load().StaleVolumes() {
		src.release(func(f *file) bool { return f.path == volume.Name(name, number-1) })
		aside, err := setAside(volume.Name(name, number-1))
		if err != nil {
			return fmt.Errorf("%w: %w", errNotInPlace, err)
		}
		result.SetAside = append(result.SetAside, aside)
		delete(old, number-1)
	}
	if len(all) == 1 && all[0].Health.Patchable && !in.hasFileTwice() {
		p := patcher{ctx: ctx, name: name, numbered: numbered, old: old, volumes: map[int]*patchedVolume{}}
		err := p.patch(all[0])
		result.Written = p.written
		return err
	}
	if !in.files[0].info.Mode().IsRegular() {
		return fmt.Errorf("%w: a device cannot be replaced at once, as moved sectors, armor and several archives need", errNotInPlace)
	}
	set, err := volume.Replace(name, numbered, old)
	if err != nil {
		return fmt.Errorf("%w: %w", errNotInPlace, err)
	}
	result.Rewritten = true
	result.Written, err = commit(ctx, set, name, func() (int64, error) {
		defer src.release(func(*file) bool { return true })
		return rewrite(ctx, set, all, numbered)
	})
	if _, ok := errors.AsType[*fs.PathError](err); ok {
		return fmt.Errorf("%w: %w", errNotInPlace, err)
	}
	return err
}

// hasFileTwice reports whether two volumes' names lead to one file, so that patching one would change the other.
func (in *input) hasFileTwice() bool {
	bySize := map[[2]int64][]fs.FileInfo{} // and by time, to keep the comparisons few
	for _, f := range in.files {
		key := [2]int64{f.info.Size(), f.info.ModTime().UnixNano()}
		if slices.ContainsFunc(bySize[key], func(other fs.FileInfo) bool { return os.SameFile(other, f.info) }) {
			return true
		}
		bySize[key] = append(bySize[key], f.info)
	}
	return false
}

// release lets the chosen files be renamed or replaced. They must not be read again.
func (s *Source) release(chosen func(*file) bool) {
	s.spend(errRepaired)
	for _, in := range s.inputs {
		for _, f := range in.files {
			if chosen(f) {
				f.release()
			}
		}
	}
}

// setAside gives a file a free name that is no volume's.
func setAside(name string) (string, error) {
	aside := name + ".stale"
	for n := 2; ; n++ {
		if _, err := os.Lstat(aside); errors.Is(err, fs.ErrNotExist) {
			return aside, os.Rename(name, aside)
		} else if err != nil {
			return "", err
		}
		aside = fmt.Sprintf("%s.stale-%d", name, n)
	}
}

// checkInPlace refuses an input of which a repair would destroy anything but its archives' bytes.
func (in *input) checkInPlace(src *Source, numbered bool) error {
	switch {
	case len(in.files) == 0:
		return errors.New("the archive is not in a file")
	case src.options.Archive != nil:
		return errors.New("one archive was chosen, and the others would be lost")
	case len(in.files) > 1 && !numbered:
		return errors.New("the archive was not packed in volumes, but several files are named like them")
	}
	return src.latest.Load().CheckAlone()
}
