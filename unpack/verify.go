package unpack

import (
	"context"
	"errors"
	"io"
	"math"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/sector"
)

// A State is the verdict on an archive. A greater State is worse.
type State int

// The states of an archive.
const (
	Intact     State = iota // every byte is as it was written
	Repairable              // damaged, and [Repair] can restore it
	Lost                    // some data is lost beyond repair
)

// String returns "intact", "repairable" or "lost".
func (s State) String() string { return [...]string{"intact", "repairable", "lost"}[s] }

// A Report is what [Verify] found out about one archive.
type Report struct {
	ID         format.ID
	State      State
	Protected  bool // if not, Layout is zero, and Health has only its Healing
	Layout     sector.Layout
	Health     sector.Health
	Lost       *LostError // if the State is Lost
	Encryption Encryption
}

// Verify checks every sector, recomputes the parity and decodes every block, and
// returns a Report for each archive in src. Damage is told by the reports: the
// error is for input that is no archive, is not valid, or cannot be read at all.
//
// A pipe is copied to a temporary file. Where that has too little room, the parity
// sectors are checked but not recomputed, and damage is an error.
func Verify(ctx context.Context, src *Source) ([]Report, error) {
	if _, err := src.seekableIfRoom(ctx); err != nil {
		return nil, err
	}
	p, err := src.begin(ctx, need{})
	if err != nil {
		return nil, err
	}
	defer src.end(p)
	examined, err := examineAll(ctx, p)
	return reportsOf(examined), err
}

// An examined archive can be read again.
type examined struct {
	Report
	stream *sector.Stream
}

func reportsOf(all []examined) []Report {
	var reports []Report
	for _, e := range all {
		reports = append(reports, e.Report)
	}
	return reports
}

func examineAll(ctx context.Context, medium *pass) ([]examined, error) {
	var all []examined
	for {
		stream, err := medium.Next()
		if len(all) > 0 { // only now is it known what followed the last archive
			last := &all[len(all)-1]
			met := last.stream.Healed()
			last.Health.ForeignBytes, last.Health.SectorsMoved = met.ForeignBytes, max(last.Health.SectorsMoved, met.SectorsMoved)
			if last.Health.Any() {
				last.State = max(last.State, Repairable)
			}
		}
		if errors.Is(err, io.EOF) {
			return all, nil
		}
		if err != nil {
			return all, err
		}
		report, err := examine(ctx, stream, &medium.keyring)
		if err != nil {
			return all, err
		}
		all = append(all, examined{Report: report, stream: stream})
	}
}

// examine goes through an archive until that shows no more stale sectors. Their right
// bytes must not be believed before their blocks have been checked.
func examine(ctx context.Context, s *sector.Stream, keys *keyring) (Report, error) {
	for {
		stale := s.Healed().SectorsStale
		r, err := examineOnce(ctx, s, keys)
		if errors.Is(err, format.ErrCorrupt) { // A whole block may be stale, and nothing tells which.
			_, _ = s.Doubt(0, math.MaxInt64) // If that fails, the first error stands.
		}
		if s.Healed().SectorsStale == stale {
			return r, err
		}
	}
}

func examineOnce(ctx context.Context, s *sector.Stream, keys *keyring) (Report, error) {
	r := Report{ID: s.ArchiveID()}
	keys.optional = true
	lock := keys.lock()
	err := checkBlocks(ctx, s, lock)
	if r.Encryption = encryptionOf(lock); errors.As(err, &r.Lost) {
		r.State = Lost
	} else if err != nil {
		return r, err
	}
	if r.Layout, r.Protected = s.Layout(); !r.Protected {
		r.Health.Healing = s.Healed()
		return r, nil
	}
	r.Health, err = s.Audit()
	if r.Health.Any() || r.Health.ParityWrong > 0 || r.Health.Margin < 0 {
		r.State = max(r.State, Repairable)
	}
	return r, err
}
