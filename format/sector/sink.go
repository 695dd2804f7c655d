package sector

import (
	"io"
	"slices"

	"github.com/hamper-archive/hamper/format/sector/internal/geometry"
	"github.com/hamper-archive/hamper/format/spool"
)

// A sink is where a Writer puts sectors. Between beginParity and endParity,
// readData and writeParity are called concurrently, in any order, each with a
// run of sectors whose positions are one unit apart.
type sink interface {
	writeData(position int64, sectors []byte) error
	beginParity(s geometry.Span) error
	readData(position int64, sectors []byte) error
	writeParity(position int64, sectors []byte) error
	endParity(s geometry.Span) error
	close()
}

// A fileSink puts each sector at its place in a volume.
type fileSink struct {
	geometry.Geometry
	open  func(volume int) (File, error)
	files []File
	lane  []byte // the sectors of one batch that go to one volume, when spread
}

// reach opens the volumes of all sectors up to a position.
func (f *fileSink) reach(position int64) error {
	last, _ := f.Place(position)
	for len(f.files) < max(last+1, int(f.Spread)) {
		file, err := f.open(len(f.files))
		if err != nil {
			return err
		}
		f.files = append(f.files, file)
	}
	return nil
}

func (f *fileSink) writeData(position int64, sectors []byte) error {
	size := f.Size()
	count := int64(len(sectors)) / size
	if err := f.reach(position + count - 1); err != nil {
		return err
	}
	if f.Spread == 0 {
		return f.transfer(position, sectors, File.WriteAt)
	}
	for lane := range f.Spread {
		f.lane = f.lane[:0]
		for i := lane; i < count; i += f.Spread {
			f.lane = append(f.lane, sectors[i*size:][:size]...)
		}
		if err := f.transfer(position+lane, f.lane, File.WriteAt); err != nil {
			return err
		}
	}
	return nil
}

// transfer reads or writes a run of sectors, which may go on in the next volume.
func (f *fileSink) transfer(position int64, sectors []byte, do func(File, []byte, int64) (int, error)) error {
	for len(sectors) > 0 {
		volume, offset := f.Place(position)
		part := sectors
		if f.Volume != 0 {
			part = part[:min(int64(len(part)), f.Volume*f.Size()-offset)]
		}
		if n, err := do(f.files[volume], part, offset); n < len(part) {
			return err
		}
		position, sectors = position+int64(len(part))/f.Size(), sectors[len(part):]
	}
	return nil
}

func (f *fileSink) beginParity(s geometry.Span) error { return f.reach(s.At + s.ParitySectors() - 1) }

func (f *fileSink) readData(position int64, sectors []byte) error {
	return f.transfer(position, sectors, File.ReadAt)
}

func (f *fileSink) writeParity(position int64, sectors []byte) error {
	return f.transfer(position, sectors, File.WriteAt)
}

func (f *fileSink) endParity(geometry.Span) error { return nil }
func (f *fileSink) close()                        {}

// A pipeSink writes sectors in order. It keeps the data of the last two spans
// to be read back, and collects a span's parity until all of it is known.
type pipeSink struct {
	geometry.Layout
	out          io.Writer
	data, parity spool.Buffer
	parityAt     int64
}

// ring returns where a data sector is kept.
func (p *pipeSink) ring(position int64) int64 {
	index, _ := p.Owner(position)
	return index % (2 * p.Span) * p.Size()
}

func (p *pipeSink) writeData(position int64, sectors []byte) error {
	if p.Full.Parity != 0 {
		if _, err := p.data.WriteAt(sectors, p.ring(position)); err != nil {
			return err
		}
	}
	_, err := p.out.Write(sectors)
	return err
}

func (p *pipeSink) beginParity(s geometry.Span) error {
	p.parityAt = s.At
	return nil
}

func (p *pipeSink) readData(position int64, sectors []byte) error {
	for sector := range slices.Chunk(sectors, int(p.Size())) {
		if _, err := p.data.ReadAt(sector, p.ring(position)); err != nil {
			return err
		}
		position += p.Unit()
	}
	return nil
}

func (p *pipeSink) writeParity(position int64, sectors []byte) error {
	for sector := range slices.Chunk(sectors, int(p.Size())) {
		if _, err := p.parity.WriteAt(sector, (position-p.parityAt)*p.Size()); err != nil {
			return err
		}
		position += p.Unit()
	}
	return nil
}

func (p *pipeSink) endParity(s geometry.Span) error {
	_, err := io.Copy(p.out, io.NewSectionReader(&p.parity, 0, s.ParitySectors()*p.Size()))
	return err
}

func (p *pipeSink) close() {
	p.data.Close()
	p.parity.Close()
}
