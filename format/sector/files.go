package sector

import (
	"io"
	"math"
	"sync"
	"sync/atomic"

	"github.com/hamper-archive/hamper/format/sector/internal/decide"
	"github.com/hamper-archive/hamper/format/sector/internal/extent"
	"github.com/hamper-archive/hamper/format/sector/internal/geometry"
	"github.com/hamper-archive/hamper/format/sector/internal/heal"
	"github.com/hamper-archive/hamper/format/sector/internal/locate"
	"github.com/hamper-archive/hamper/format/sector/internal/surface"
)

// smallInput is the size up to which a scan costs too little to be worth avoiding.
const smallInput = 1 << 20

// files is the finder of an input that can be read anywhere. It decides once, on all of it.
type files struct {
	m        *Medium
	surface  *surface.Files
	copies   []extent.Extent // the addresses of each copy
	numbered map[int]int     // the index in surface of each numbered volume of the first copy
	image    bool            // every protected archive counts, wherever its sectors lie
	lent     byIdentity      // the archives of further copies, once they are known to be the same

	scan     func() ([]*decide.Archive, error) // does the work once
	order    []*decide.Archive                 // nil until the first is asked for
	given    int                               // of order
	presumed bool                              // order comes from no scan
	used     atomic.Int64                      // the address where the unused rest of a device begins, if there is one
}

func newFiles(m *Medium, copies [][]Volume) *files {
	f := &files{m: m, numbered: map[int]int{}}
	var all []surface.File
	for _, volumes := range copies {
		var e extent.Extent
		if n := len(f.copies); n > 0 {
			e = extent.Of(f.copies[n-1].End, 0)
		}
		for i, v := range volumes {
			if v.Number != 0 && len(f.copies) == 0 {
				f.numbered[v.Number] = i
			}
			all, e.End = append(all, surface.File{ReaderAt: v.ReaderAt, Size: v.Size}), e.End+v.Size
		}
		f.copies = append(f.copies, e)
	}
	f.surface, f.scan = surface.NewFiles(m.ctx, all...), sync.OnceValues(f.decide)
	f.used.Store(math.MaxInt64)
	return f
}

func (f *files) next() (a *decide.Archive, err error) {
	switch s := f.m.stream; {
	case f.given == 0:
		if f.order = f.presume(); f.order == nil {
			f.order, err = f.scan()
		}
		if n := len(f.order); n > 0 && f.m.options.Device && len(f.copies) == 1 && !f.image {
			f.used.Store(f.order[n-1].Range.End)
		}
	case f.presumed && s.archive == nil && s.end != 0 && s.end != s.limit: // Its end block has come early.
		_, err = f.confirm()
	}
	if f.given++; err != nil || f.given > len(f.order) {
		return nil, err
	}
	return f.order[f.given-1], nil
}

func (f *files) rest() ([]*decide.Archive, int64) {
	return f.order[min(f.given, len(f.order)):], f.copies[0].End
}

func (f *files) attach(_ *Stream, c *heal.Config) {
	if f.presumed {
		c.Locate, c.Absent = f.confirm, f.absent
	}
}

func (f *files) text(a *decide.Archive) io.Reader { return f.m.textAt(a.Extent) }

// presume returns the one archive that seems to fill the input, or nil.
func (f *files) presume() []*decide.Archive {
	if len(f.copies) > 1 || f.image || f.m.options.Archive != nil || f.copies[0].End <= smallInput {
		return nil
	}
	p := locate.Presumption{In: f.surface, Size: f.copies[0].End, Device: f.m.options.Device}
	if len(f.numbered) > 0 {
		p.Home = f.home
	}
	run := p.Run()
	if run == nil {
		return nil
	}
	order := decide.Group([]*locate.Run{run}, decide.Input{})
	if a := order[0]; !a.Recoverable || f.areVolumesOf(a) && !f.haveTheirSizes(a.Layout()) {
		return nil
	}
	f.presumed = true
	return order
}

// haveTheirSizes reports whether all the files are volumes of an archive's numbers and sizes.
func (f *files) haveTheirSizes(l geometry.Layout) bool {
	var size int64
	for number := range f.numbered {
		if size += f.volume(number).Size(); number > l.Volumes() || f.volume(number).Size() != l.VolumeBytes(number-1) {
			return false
		}
	}
	return size == f.copies[0].End
}

// absent yields the positions of a presumed archive that lie in a lost end or a missing volume.
func (f *files) absent(yield func(int64) bool) {
	a := f.order[0]
	l, present := a.Layout(), a.Runs[0].Slots[0]
	if present.Size()*l.Size() <= f.copies[0].End && present.Size() == l.Total {
		return
	}
	for position := range l.Total {
		lost := position < present.Start || position >= present.End || f.areVolumesOf(a) && f.home(a.Geometry, position) < 0
		if lost && !yield(position) {
			return
		}
	}
}

// confirm scans an input that was presumed to be one archive, and returns its runs.
func (f *files) confirm() ([]*locate.Run, error) {
	order, err := f.scan()
	if err != nil {
		return nil, err
	}
	// What is unreadable, perhaps only for now, may hide the archive or its length.
	a := f.order[0]
	bad, _ := f.surface.Unreadable()
	if len(order) == 0 && len(bad) > 0 {
		return a.Runs, nil
	}
	if len(order) != 1 || order[0].Identity != a.Identity || order[0].Length != a.Length && (order[0].Length != 0 || len(bad) == 0) {
		return nil, f.m.ambiguous(order...)
	}
	return order[0].Runs, nil
}

// decide scans all of the input, and returns what is to be read.
func (f *files) decide() ([]*decide.Archive, error) {
	all, err := f.locate(f.copies[0])
	if err != nil {
		return nil, err
	}
	if f.image {
		if gathered := decide.Gather(all, f.m.input(f.copies[0])); len(gathered) > 0 || len(all) == 0 || all[0].Kind != locate.LeftOut {
			return gathered, nil
		}
		return nil, all[0].Err
	}
	if len(f.copies) > 1 {
		if err := f.merge(all); err != nil {
			return nil, err
		}
	}
	order, candidates, err := decide.Order(all, f.m.input(f.copies[0]))
	if len(candidates) > 0 {
		return nil, f.m.ambiguousAmong(order, candidates)
	}
	return order, err
}

// locate returns the archives in one copy. It scans again if unreadable bytes,
// which may hide an archive or the end of one, can be had after all.
func (f *files) locate(addresses extent.Extent) ([]*decide.Archive, error) {
	for retries := f.m.retries(); ; retries-- {
		scanner := locate.NewScanner(f.surface, addresses)
		scanner.Found = f.m.noteBinary
		scanner.Device = f.m.options.Device && !f.image && addresses.Start == 0
		if err := scanner.ScanTo(addresses.End); err != nil {
			return nil, err
		}
		all := f.m.groupChosen(scanner.Runs, addresses)
		if len(scanner.Runs) == 0 && f.surface.Refine(geometry.MinSize) {
			retries++
			continue
		}
		bad, _ := f.surface.Unreadable()
		hiding, endless := bad.Within(addresses), len(all) == 0
		for _, a := range all {
			if endless = endless || a.Length == 0; a.Length != 0 {
				hiding.Remove(a.Range)
			}
		}
		if len(hiding) == 0 || !endless && (f.image || f.m.options.Device) {
			return all, nil
		}
		for ; retries > 0 && !f.surface.Regain(hiding); retries-- {
		}
		if retries <= 0 {
			return all, nil
		}
	}
}

// areVolumesOf reports whether an archive was packed in volumes, and the files are numbered.
func (f *files) areVolumesOf(a *decide.Archive) bool { return len(f.numbered) > 0 && a.InVolumes() }

// volume returns the addresses of the file with a number, which are none if it is missing.
func (f *files) volume(number int) extent.Extent {
	if i, ok := f.numbered[number]; ok {
		return extent.Extent{Start: f.surface.Starts[i], End: f.surface.Starts[i+1]}
	}
	return extent.Extent{}
}

// endOfVolumes returns the address after the last file that has the number of one of an archive's volumes.
func (f *files) endOfVolumes(a *decide.Archive) (end int64) {
	if !a.InVolumes() {
		return a.Range.End
	}
	l := a.Layout()
	for number := range f.numbered {
		if number <= l.Volumes() || a.Length == 0 {
			end = max(end, f.volume(number).End)
		}
	}
	return end
}

// home returns the address where a sector belongs, or -1 if its volume is missing or too short.
func (f *files) home(g geometry.Geometry, position int64) int64 {
	i, offset := g.Place(position)
	if v := f.volume(i + 1); offset+g.Size() <= v.Size() {
		return v.Start + offset
	}
	return -1
}

// surplus returns by how many bytes the volumes are longer than they should be.
func (f *files) surplus(l geometry.Layout) (n int64) {
	for number := range f.numbered {
		if l.Length != 0 && number <= l.Volumes() {
			n += max(f.volume(number).Size()-l.VolumeBytes(number-1), 0)
		}
	}
	return n
}
