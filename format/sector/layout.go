package sector

import (
	"github.com/hamper-archive/hamper/format/sector/internal/geometry"
)

// A Layout describes a protected archive.
type Layout struct {
	Protection
	// The counts are zero if the end of the archive is lost or not yet read.
	DataSectors, ParitySectors int64
	Spans                      int64
	Volumes                    int
	// StripeData and StripeParity count the sectors in a stripe of the last span.
	StripeData, StripeParity int
	// Burst is the longest run of bytes whose loss is always healed.
	Burst int64
}

// Size returns the number of bytes in the undamaged archive.
func (l Layout) Size() int64 { return (l.DataSectors + l.ParitySectors) * int64(l.SectorSize) }

func describe(l *geometry.Layout) Layout {
	d, s := Layout{Protection: protectionOf(l.Geometry), Burst: burst(l, l.Full)}, l.Full
	if l.Length != 0 {
		s = l.Last
		d.DataSectors, d.ParitySectors = l.Data, l.Total-l.Data
		d.Spans, d.Volumes = s.First/l.Span+1, l.Volumes()
		if d.Spans == 1 || burst(l, s) < d.Burst {
			d.Burst = burst(l, s)
		}
	}
	d.StripeData, d.StripeParity = int(s.Depth), int(s.Parity)
	return d
}

// burst returns the longest run of bytes that a span can always lose. Beside
// its whole rounds, a run meets at most three partial rounds of dealing.
func burst(l *geometry.Layout, s geometry.Span) int64 {
	sectors := s.Parity
	if s.Stripes > 1 {
		sectors = max(sectors, (s.Parity-2*s.Unit)*s.Stripes)
	}
	return max(sectors-1, 0) * l.Size()
}

// VolumeBytes returns the size of a volume of the undamaged archive, counting from 1.
func (l Layout) VolumeBytes(volume int) int64 {
	if l.VolumeSize != 0 {
		return min(l.VolumeSize, l.Size()-int64(volume-1)*l.VolumeSize)
	}
	return l.Size() / int64(max(l.Spread, 1))
}
