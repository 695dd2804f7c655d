// Package sector is the layer that lets an archive heal. It cuts a stream of
// bytes into self-describing sectors, with a Hamming code inside each and
// Reed-Solomon parity across them, and gets the stream back from whatever is
// left of the sectors, in any order.
//
// A [Writer] makes sectors. A [Medium] finds the archives in some input and
// gives each as a [Stream]. It does so in stages, each a package under internal:
// surface, locate, decide and heal.
package sector

import (
	"errors"
	"fmt"
	"math"
	"math/bits"

	"github.com/hamper-archive/hamper/format/sector/internal/geometry"
)

// ErrGeometry is the class of errors about a [Protection] that is out of range.
var ErrGeometry = errors.New("invalid protection")

// The default spans.
const (
	fileSpan = 64 << 30
	pipeSpan = 256 << 20
)

// Protection says how an archive is protected and cut into files.
type Protection struct {
	SectorSize     int   // bytes; a power of two from 512 to 65536
	Rows           int   // the Hamming code's length; a power of two from 8 to 512
	ParityPermille int   // parity sectors for every 1000 of data; up to 4000
	Span           int64 // bytes of data that share parity; zero means 64 GiB, or 256 MiB on a pipe
	VolumeSize     int64 // the most bytes in one volume; zero means no volumes
	Spread         int   // deal the sectors over 2 to 32 volumes, any one of which may be lost
	// Encrypted marks the sectors as those of an encrypted stream, so that a reader
	// which knows no encryption refuses them. It encrypts nothing.
	Encrypted bool
}

// Standard returns the default level, which costs under 14%.
func Standard() Protection { return Protection{SectorSize: 4096, Rows: 512, ParityPermille: 100} }

// Strong returns the level that costs under 45%.
func Strong() Protection { return Protection{SectorSize: 4096, Rows: 64, ParityPermille: 250} }

// Extreme returns the level that costs under 250%.
func Extreme() Protection { return Protection{SectorSize: 1024, Rows: 8, ParityPermille: 500} }

// Check returns an error that wraps [ErrGeometry] if p is out of range.
func (p Protection) Check() error {
	_, err := p.geometry(fileSpan)
	return err
}

// geometry turns p into the values that sectors record.
func (p Protection) geometry(defaultSpan int64) (geometry.Geometry, error) {
	refuse := func(why string) (geometry.Geometry, error) {
		return geometry.Geometry{}, fmt.Errorf("%w: %s", ErrGeometry, why)
	}
	switch {
	case !powerOfTwo(p.SectorSize, geometry.MinSize, geometry.MaxSize):
		return refuse(fmt.Sprintf("the sector size must be a power of two from %d to %d, not %d", geometry.MinSize, geometry.MaxSize, p.SectorSize))
	case !powerOfTwo(p.Rows, geometry.MinRows, geometry.MaxRows):
		return refuse(fmt.Sprintf("the Hamming rows must be a power of two from %d to %d, not %d", geometry.MinRows, geometry.MaxRows, p.Rows))
	case p.ParityPermille < 0 || p.ParityPermille > geometry.MaxPermille:
		return refuse(fmt.Sprintf("parity must be from 0%% to %d%%", geometry.MaxPermille/10))
	case p.Spread < 0 || p.Spread == 1 || p.Spread > geometry.MaxSpread:
		return refuse(fmt.Sprintf("sectors can be spread over 2 to %d files, not %d", geometry.MaxSpread, p.Spread))
	case p.Spread != 0 && p.VolumeSize != 0:
		return refuse("an archive is either spread or cut into volumes, not both")
	case p.VolumeSize != 0 && (p.VolumeSize < int64(p.SectorSize) || p.VolumeSize/int64(p.SectorSize) > math.MaxUint32):
		return refuse(fmt.Sprintf("a volume must hold from 1 to %d sectors of %d bytes", uint32(math.MaxUint32), p.SectorSize))
	}
	g := geometry.Geometry{
		Shape:     geometry.ShapeOf(p.SectorSize, p.Rows),
		Permille:  int64(p.ParityPermille),
		Spread:    int64(p.Spread),
		Volume:    p.VolumeSize / int64(p.SectorSize),
		Encrypted: p.Encrypted,
	}
	if p.Span == 0 {
		p.Span = defaultSpan
	}
	if most := (math.MaxUint32 - geometry.MaxSpread) * g.Payload(); p.Span < 0 || p.Span > most {
		return refuse(fmt.Sprintf("the span must be from 1 to %d bytes", most))
	}
	g.Span = geometry.RoundUp(geometry.CeilDiv(p.Span, g.Payload()), g.Unit())
	return g, nil
}

// protectionOf returns a Protection that gives g again.
func protectionOf(g geometry.Geometry) Protection {
	return Protection{
		SectorSize:     int(g.Size()),
		Rows:           g.Rows(),
		ParityPermille: int(g.Permille),
		Span:           g.Span * g.Payload(),
		VolumeSize:     g.Volume * g.Size(),
		Spread:         int(g.Spread),
		Encrypted:      g.Encrypted,
	}
}

func powerOfTwo(n, least, most int) bool {
	return n >= least && n <= most && bits.OnesCount(uint(n)) == 1
}
