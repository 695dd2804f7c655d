package drill

import (
	"fmt"
	"strconv"

	"github.com/hamper-archive/hamper/cmd/hamper/internal/units"
	"github.com/hamper-archive/hamper/format/sector"
)

// A Trial is one accident that befalls the copy.
type Trial struct {
	Title string
	Steps []string // of package damage
	place place
}

// A place says which windows of the copy a trial's steps are applied to.
type place int

const (
	everywhere place = iota
	first
	middle
	last
)

func (p place) covers(window, windows int64) bool {
	return p == everywhere || window == [...]int64{first: 0, middle: windows / 2, last: windows - 1}[p]
}

// Plan returns trials that come near to what the layout promises. Random
// damage stays a quarter below the promise, which is one of high probability.
func Plan(l sector.Layout) []Trial {
	var trials []Trial
	add := func(p place, title string, steps ...string) { trials = append(trials, Trial{title, steps, p}) }
	flips := func(rate float64) string { return "flips=" + twoDigits(rate) }
	sectors := func(share float64) string { return fmt.Sprintf("sectors=%d:%s", l.SectorSize, twoDigits(share)) }
	count := l.DataSectors + l.ParitySectors

	rate, share := 0.75*l.FlipRate(), 0.75*l.SectorShare()
	if rate*8*float64(count*int64(l.SectorSize)) >= 1 {
		add(everywhere, fmt.Sprintf("bit rot: 1 bit in %s flipped", units.Number(int64(1/rate))), flips(rate))
	}
	if share*float64(count) >= 1 {
		add(everywhere, fmt.Sprintf("bad sectors: %.1f%% of them zeroed", 100*share), sectors(share))
	}
	if pieces := 0.75 * l.PieceShare(); l.SectorSize > 512 && pieces*float64(count) >= 1 {
		add(everywhere, fmt.Sprintf("small bad sectors: %.1f%% of 512 bytes zeroed", 100*pieces), "sectors=512:"+twoDigits(pieces))
	}
	if hole := min(l.Burst, window/2); hole > 0 {
		size := units.Size(hole)
		at := min(count*int64(l.SectorSize), window) - hole
		add(middle, "a scratch: "+size+" turned to noise", fmt.Sprintf("burst=%d:%d:noise", at/2, hole))
		add(first, "lost start: the first "+size+" cut off", fmt.Sprintf("head=%d", hole))
		add(last, "short copy: the last "+size+" cut off", fmt.Sprintf("tail=%d", hole))
		add(middle, "slipped bytes: 777 inserted", "insert=33%:777")
	}
	add(everywhere, "jumbled: the sectors shuffled", fmt.Sprintf("shuffle=%d", l.SectorSize))
	// In a small archive, shares of sectors are too coarse to be added up.
	if hole := min(l.Burst, window/2) / 4; hole >= 16*int64(l.SectorSize) && count*int64(l.SectorSize) < 2*window {
		add(everywhere, "mixed: rot, bad sectors and a scratch", flips(rate/3), sectors(share/3), fmt.Sprintf("burst=40%%:%d", hole))
	}
	return trials
}

func twoDigits(x float64) string { return strconv.FormatFloat(x, 'g', 2, 64) }
