package sector

import (
	"io"

	"github.com/hamper-archive/hamper/format/internal/spool"
)

// A sink is where a Writer puts sectors. Between beginParity and endParity,
// readData and writeParity are called concurrently, in any order.
type sink interface {
	writeData(position int64, sectors []byte) error
	beginParity(s span) error
	readData(position int64, sector []byte) error
	writeParity(position int64, sector []byte) error
	endParity(s span) error
	close()
}

// A fileSink puts each sector at its place in a volume.
type fileSink struct {
	geometry
	open  func(volume int) (File, error)
	files []File
	lane  []byte // the sectors of one batch that go to one volume, when spread
}

// reach opens the volumes of all sectors up to a position.
func (f *fileSink) reach(position int64) error {
	last, _ := f.place(position)
	for len(f.files) < max(last+1, int(f.spread)) {
		file, err := f.open(len(f.files))
		if err != nil {
			return err
		}
		f.files = append(f.files, file)
	}
	return nil
}

func (f *fileSink) writeData(position int64, sectors []byte) error {
	size := f.size()
	count := int64(len(sectors)) / size
	if err := f.reach(position + count - 1); err != nil {
		return err
	}
	for lane := range f.spread {
		f.lane = f.lane[:0]
		for i := lane; i < count; i += f.spread {
			f.lane = append(f.lane, sectors[i*size:][:size]...)
		}
		if err := f.writeParity(position+lane, f.lane); err != nil {
			return err
		}
	}
	for done := int64(0); done < count && f.spread == 0; {
		n := count - done
		if f.volume != 0 {
			n = min(n, f.volume-(position+done)%f.volume)
		}
		if err := f.writeParity(position+done, sectors[done*size:][:n*size]); err != nil {
			return err
		}
		done += n
	}
	return nil
}

func (f *fileSink) beginParity(s span) error { return f.reach(s.at + s.paritySectors() - 1) }

func (f *fileSink) readData(position int64, sector []byte) error {
	volume, offset := f.place(position)
	if n, err := f.files[volume].ReadAt(sector, offset); n < len(sector) {
		return err
	}
	return nil
}

// writeParity takes any sectors that are neighbours in one volume.
func (f *fileSink) writeParity(position int64, sectors []byte) error {
	volume, offset := f.place(position)
	_, err := f.files[volume].WriteAt(sectors, offset)
	return err
}

func (f *fileSink) endParity(span) error { return nil }
func (f *fileSink) close()               {}

// A pipeSink writes sectors in order. It keeps the data of the last two spans
// to be read back, and collects a span's parity until all of it is known.
type pipeSink struct {
	layout
	out          io.Writer
	data, parity spool.Buffer
	parityAt     int64
}

// ring returns where a data sector is kept.
func (p *pipeSink) ring(position int64) int64 {
	index, _ := p.owner(position)
	return index % (2 * p.span) * p.size()
}

func (p *pipeSink) writeData(position int64, sectors []byte) error {
	if p.full.parity != 0 {
		if _, err := p.data.WriteAt(sectors, p.ring(position)); err != nil {
			return err
		}
	}
	_, err := p.out.Write(sectors)
	return err
}

func (p *pipeSink) beginParity(s span) error {
	p.parityAt = s.at
	return nil
}

func (p *pipeSink) readData(position int64, sector []byte) error {
	_, err := p.data.ReadAt(sector, p.ring(position))
	return err
}

func (p *pipeSink) writeParity(position int64, sector []byte) error {
	_, err := p.parity.WriteAt(sector, (position-p.parityAt)*p.size())
	return err
}

func (p *pipeSink) endParity(s span) error {
	_, err := io.Copy(p.out, io.NewSectionReader(&p.parity, 0, s.paritySectors()*p.size()))
	return err
}

func (p *pipeSink) close() {
	p.data.Close()
	p.parity.Close()
}
