package unpack

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/hamper-archive/hamper/format/volume"
)

// errNotInPlace is the class of reasons why a repair needs another output.
var errNotInPlace = errors.New("cannot repair in place (write a new file, with -o)")

func repairInPlace(ctx context.Context, in *input, all []examined, result *RepairResult) (err error) {
	if !slices.ContainsFunc(all, func(e examined) bool { return e.State != Intact }) {
		return nil
	}
	if len(in.paths) == 0 {
		return fmt.Errorf("%w: the archive is not in a file", errNotInPlace)
	}
	if l := all[0].Layout; l.VolumeSize == 0 && l.Spread == 0 && in.paths[0] != in.base {
		// The number in the name is not a volume's, and the base is another file.
		if len(in.paths) > 1 {
			return fmt.Errorf("%w: the archive was not packed in volumes, but several files are named like them", errNotInPlace)
		}
		in.base, in.volumes = in.paths[0], slices.Clone(in.volumes)
		for i := range in.volumes {
			in.volumes[i].Number = 0
		}
	}
	info, err := os.Stat(in.paths[0])
	if err != nil {
		return err
	}
	if info.Mode().IsRegular() {
		if err := in.checkSurplus(all); err != nil {
			return err
		}
	}
	restore := in.keepAccess()
	defer func() {
		if err == nil {
			restore()
		}
	}()
	if len(all) == 1 && all[0].Health.Patchable && !in.armored {
		p := patcher{in: in, files: map[int]*os.File{}}
		err := p.patch(all[0])
		result.Written = p.written
		return err
	}
	if !info.Mode().IsRegular() {
		return fmt.Errorf("%w: sectors have moved, and a device cannot be replaced at once", errNotInPlace)
	}
	name := in.base
	if resolved, err := filepath.EvalSymlinks(name); err == nil {
		name = resolved
	}
	result.Rewritten = true
	result.Written, err = rewrite(ctx, destination{name, true, info.Mode().Perm()}, all, in.armored)
	return err
}

// checkSurplus refuses a file that holds more than archives and their damage,
// such as a disk image or a letter: a repair in place would drop the rest.
func (in *input) checkSurplus(all []examined) error {
	refusal := fmt.Errorf("%w: the file holds other data as well", errNotInPlace)
	if in.armored {
		return in.checkOnlyArmor(refusal)
	}
	var foreign, size int64
	for _, e := range all {
		foreign, size = foreign+e.Health.ForeignBytes, size+e.Layout.Size()
	}
	if foreign <= max(size/4, 4096) {
		return nil
	}
	// Padding is no loss. Only the end of the last file can have much of it.
	last := in.volumes[len(in.volumes)-1]
	surplus := io.NewSectionReader(last, max(last.Size-foreign, 0), foreign)
	for buf := make([]byte, 64<<10); ; {
		n, err := surplus.Read(buf)
		if len(bytes.Trim(buf[:n], "\x00")) > 0 && bytes.Count(buf[:n], []byte{0xff}) < n {
			return refusal
		}
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
	}
}

// checkOnlyArmor returns refusal unless the file starts and ends with a marker line.
func (in *input) checkOnlyArmor(refusal error) error {
	file, size, err := openSized(in.paths[0])
	if err != nil {
		return err
	}
	defer file.Close()
	head, tail := make([]byte, min(size, 64)), make([]byte, min(size, 64))
	if _, err := file.ReadAt(head, 0); err != nil {
		return err
	}
	if _, err := file.ReadAt(tail, size-int64(len(tail))); err != nil {
		return err
	}
	const begin, end = "-----BEGIN HAMPER", "HAMPER ARCHIVE-----"
	if !bytes.HasPrefix(bytes.TrimSpace(head), []byte(begin)) || !bytes.HasSuffix(bytes.TrimSpace(tail), []byte(end)) {
		return refusal
	}
	return nil
}

// A patcher writes sectors into the volumes of an archive.
type patcher struct {
	in      *input
	files   map[int]*os.File
	written int64
}

func (p *patcher) patch(e examined) (err error) {
	defer func() {
		for _, file := range p.files {
			err = errors.Join(err, file.Close())
		}
	}()
	if err := e.stream.Patch(p.write); err != nil {
		return err
	}
	for _, v := range p.in.volumes {
		size := e.Layout.Size()
		if v.Number > e.Layout.Volumes {
			continue
		} else if v.Number != 0 {
			size = e.Layout.VolumeBytes(v.Number)
		}
		if v.Size > size {
			if err := p.truncate(v.Number, size); err != nil {
				return err
			}
		}
	}
	for _, file := range p.files {
		if err := file.Sync(); err != nil {
			return err
		}
	}
	return nil
}

// file opens a volume, or makes a missing one.
func (p *patcher) file(number int) (*os.File, error) {
	if file := p.files[number]; file != nil {
		return file, nil
	}
	name := p.in.base
	if number != 0 {
		name = volume.Name(name, number-1)
	}
	file, err := os.OpenFile(name, os.O_WRONLY|os.O_CREATE, p.in.perm())
	if err != nil {
		return nil, fmt.Errorf("%w: %w", errNotInPlace, err)
	}
	p.files[number] = file
	return file, nil
}

func (p *patcher) write(number int, offset int64, sector []byte) error {
	file, err := p.file(number)
	if err != nil {
		return err
	}
	n, err := file.WriteAt(sector, offset)
	p.written += int64(n)
	return err
}

// truncate cuts padding off a volume, unless it is a device.
func (p *patcher) truncate(number int, size int64) error {
	file, err := p.file(number)
	if err != nil {
		return err
	}
	if info, err := file.Stat(); err != nil || !info.Mode().IsRegular() {
		return err
	}
	return file.Truncate(size)
}
