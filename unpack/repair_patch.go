package unpack

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"slices"

	"github.com/cespare/xxhash/v2"

	"github.com/hamper-archive/hamper/format/quote"
	"github.com/hamper-archive/hamper/format/volume"
	"github.com/hamper-archive/hamper/unpack/internal/direct"
)

// patchSize is the most that is written or read back in one call.
const patchSize = 256 << 10

// mostUnchecked is how many sectors are written before they are read back. Tests lower it.
var mostUnchecked = 1 << 18

// A patcher writes right sectors over the damaged ones of an archive, and reads them back.
type patcher struct {
	ctx       context.Context
	name      string // of the file, or the base of the volumes
	numbered  bool
	old       map[int]fs.FileInfo // the files as they were before they were read, by number from 0
	volumes   map[int]*patchedVolume
	size      int // of a sector
	written   int64
	unchecked int   // sectors
	cause     error // the first with which the medium has failed
}

// A patchedVolume is a file that is being written to.
type patchedVolume struct {
	file    *os.File
	set     *volume.Set     // if the volume is made anew
	pending []byte          // neighbouring sectors that are not yet written
	offset  int64           // of pending
	sectors []patchedSector // that are not yet read back
	bad     int             // sectors that have not come back
}

type patchedSector struct {
	offset int64
	sum    uint64
}

func (p *patcher) patch(e examined) error {
	defer p.close()
	p.size = e.Layout.SectorSize
	sizeOf := func(i int) int64 {
		if p.numbered {
			return e.Layout.VolumeBytes(i + 1)
		}
		return e.Layout.Size()
	}
	// A file that was replaced stops the repair before it has begun. One that is
	// read-only may need no writing.
	for i := range p.old {
		if _, err := p.open(i); errors.Is(err, volume.ErrChanged) {
			return err
		}
	}
	err := e.stream.Patch(func(number int, offset int64, sector []byte) error {
		return p.write(max(number-1, 0), offset, sector)
	})
	if err != nil {
		return err
	}
	for i, info := range p.old {
		if info.Mode().IsRegular() && info.Size() > sizeOf(i) {
			v, err := p.open(i)
			if err != nil {
				return err
			}
			if err := v.file.Truncate(sizeOf(i)); err != nil {
				return err
			}
		}
	}
	bad := 0
	for _, i := range slices.Sorted(maps.Keys(p.volumes)) {
		v := p.volumes[i]
		err := p.readBack(v)
		if err == nil && v.set != nil && v.bad == 0 {
			err = v.set.Commit()
		}
		if bad += v.bad; err != nil {
			return err
		}
	}
	if bad > 0 {
		cause := cmp.Or(p.cause, errors.New("other bytes come back"))
		return fmt.Errorf("%w: the medium is failing, and %d of the sectors that were mended are still bad: %w", errNotInPlace, bad, cause)
	}
	return p.cause
}

// open opens a volume for writing, or begins a missing one.
func (p *patcher) open(i int) (v *patchedVolume, err error) {
	if v = p.volumes[i]; v != nil {
		return v, nil
	}
	v = new(patchedVolume)
	name := p.name
	if p.numbered {
		name = volume.Name(name, i)
	}
	if before := p.old[i]; before != nil {
		v.file, err = openUnchanged(name, before)
	} else if v.set, err = volume.Restore(p.name, i); err == nil {
		v.file, err = v.set.File(0)
	} else if errors.Is(err, fs.ErrExist) {
		err = fmt.Errorf("%s has the name of a lost volume, but is another file", quote.Path(name))
	}
	if err != nil {
		return nil, fmt.Errorf("%w: %w", errNotInPlace, err)
	}
	p.volumes[i] = v
	return v, nil
}

// openUnchanged opens a file for writing, unless it is no longer the one that was read.
func openUnchanged(name string, before fs.FileInfo) (*os.File, error) {
	f, err := os.OpenFile(name, os.O_RDWR, 0)
	if err != nil {
		return nil, err
	}
	now, err := f.Stat()
	if err == nil && (!os.SameFile(before, now) || now.Size() != before.Size() || now.Mode().IsRegular() && !now.ModTime().Equal(before.ModTime())) {
		err = &fs.PathError{Op: "repair", Path: name, Err: volume.ErrChanged}
	}
	if err != nil {
		f.Close()
		return nil, err
	}
	return f, nil
}

func (p *patcher) write(i int, offset int64, sector []byte) error {
	v, err := p.open(i)
	if err != nil {
		return err
	}
	if offset != v.offset+int64(len(v.pending)) || len(v.pending) >= patchSize {
		p.flush(v)
		v.offset = offset
	}
	v.pending, v.sectors = append(v.pending, sector...), append(v.sectors, patchedSector{offset, xxhash.Sum64(sector)})
	if p.unchecked++; p.unchecked >= mostUnchecked {
		p.unchecked = 0
		for _, i := range slices.Sorted(maps.Keys(p.volumes)) {
			if v := p.volumes[i]; len(v.sectors) > 0 && err == nil {
				err = p.readBack(v)
			}
		}
	}
	return cmp.Or(err, context.Cause(p.ctx))
}

// flush goes on past a sector that cannot be written. Reading back will show it.
func (p *patcher) flush(v *patchedVolume) {
	if _, err := v.file.WriteAt(v.pending, v.offset); err == nil {
		p.written += int64(len(v.pending))
	} else {
		for at := 0; at < len(v.pending) && p.ctx.Err() == nil; at += p.size {
			sector, offset := v.pending[at:][:p.size], v.offset+int64(at)
			n, err := v.file.WriteAt(sector, offset)
			if err != nil && direct.WriteAt(v.file, sector, offset) == nil { // The cache could not read the rest of its page.
				n, err = p.size, nil
			}
			p.written, p.cause = p.written+int64(n), cmp.Or(p.cause, err)
		}
	}
	v.pending = v.pending[:0]
}

// readBack gets a volume onto the medium, and counts the sectors that were written
// since the last call and do not come back from there.
func (p *patcher) readBack(v *patchedVolume) error {
	p.flush(v)
	p.cause = cmp.Or(p.cause, v.file.Sync())
	medium := direct.New(v.file)
	defer medium.Close()
	medium.Uncache()
	slices.SortFunc(v.sectors, func(a, b patchedSector) int { return cmp.Compare(a.offset, b.offset) })
	buf := make([]byte, min(max(patchSize, p.size), len(v.sectors)*p.size))
	for rest, most := v.sectors, len(buf)/p.size; len(rest) > 0; {
		if err := context.Cause(p.ctx); err != nil {
			return err
		}
		n := 1
		for n < min(most, len(rest)) && rest[n].offset == rest[n-1].offset+int64(p.size) {
			n++
		}
		got, err := medium.ReadAt(buf[:n*p.size], rest[0].offset)
		if got < n*p.size && n > 1 {
			most = 1
			continue
		} else if got < n*p.size && !errors.Is(err, io.EOF) {
			p.cause = cmp.Or(p.cause, err)
		}
		for k, s := range rest[:n] {
			if got < n*p.size || xxhash.Sum64(buf[k*p.size:][:p.size]) != s.sum {
				v.bad++
			}
		}
		rest = rest[n:]
	}
	v.pending, v.sectors = nil, nil
	return nil
}

func (p *patcher) close() {
	for _, v := range p.volumes {
		if v.set != nil {
			v.set.Abort()
		} else {
			v.file.Close() // It has been synced, or the repair has failed.
		}
	}
}
