// Package report puts what the libraries found into words and into JSON.
package report

import (
	"fmt"
	"strings"

	"github.com/hamper-archive/hamper/cmd/hamper/internal/units"
	"github.com/hamper-archive/hamper/unpack"
)

// Damage says in one line what reading has met, if anything, and what to do
// about it, unless data is lost. A partial reading cannot tell whether a repair will succeed.
func Damage(h unpack.Healing, lost, partial bool) string {
	var parts []string
	if lost { // These may be what is left of the lost sectors.
		h.ForeignBytes = 0
	}
	if text := healed(h); text != "" {
		parts = append(parts, "healed: "+text)
	}
	if lost {
		return strings.Join(parts, "")
	}
	if spare := h.SectorsLost - h.SectorsRebuilt; spare > 0 {
		parts = append(parts, units.Count(spare, "sector")+" lost but not needed")
	}
	advice := "hamper repair restores the archive"
	if partial {
		advice = "hamper verify checks the rest of the archive"
	}
	if h.ForeignBytes = 0; h.Any() && len(parts) > 0 {
		parts = append(parts, advice)
	}
	return strings.Join(parts, "; ")
}

func healed(h unpack.Healing) string {
	var parts []string
	add := func(n int64, noun, what string) {
		if n > 0 {
			parts = append(parts, units.Count(n, noun)+" "+what)
		}
	}
	add(h.BitsCorrected, "bit", "corrected")
	add(h.SectorsRebuilt, "sector", "rebuilt")
	add(h.SectorsStale, "stale sector", "found")
	add(h.SectorsMoved, "sector", "found out of place")
	add(h.ForeignBytes, "foreign byte", "skipped")
	add(h.ReadErrors, "read error", "stepped over")
	return strings.Join(parts, ", ")
}

// Verdict says in a few words what state an archive is in.
func Verdict(s unpack.State) string {
	switch s {
	case unpack.Intact:
		return "intact"
	case unpack.Repairable:
		return "damaged, and fully repairable"
	}
	return "damaged beyond repair"
}

// Worst returns the worst state among reports.
func Worst(reports []unpack.Report) unpack.State {
	worst := unpack.Intact
	for _, r := range reports {
		worst = max(worst, r.State)
	}
	return worst
}

// Findings lists what verifying an archive found, as lines of "label: value".
func Findings(r unpack.Report) []string {
	return append(sectorFindings(r), keyFindings(r.Encryption)...)
}

func sectorFindings(r unpack.Report) []string {
	if !r.Protected {
		return []string{"protection: none; checksums detect damage, but nothing can repair it"}
	}
	h := r.Health
	lines := []string{
		fmt.Sprintf("bits corrected: %s in %s", units.Number(h.BitsCorrected), units.Count(h.SectorsCorrected, "sector")),
		fmt.Sprintf("sectors lost: %s of %s (%s)", units.Number(h.SectorsLost), units.Number(h.Sectors), units.Percent(h.SectorsLost, h.Sectors)),
	}
	add := func(label string, n int64) {
		if n > 0 {
			lines = append(lines, label+": "+units.Number(n))
		}
	}
	add("of those, mended bit by bit", h.SectorsMended)
	add("of those, stale", h.SectorsStale)
	add("wrong parity sectors", h.ParityWrong)
	add("sectors out of place", h.SectorsMoved)
	add("foreign bytes", h.ForeignBytes)
	add("read errors", h.ReadErrors)
	if h.Margin < 0 {
		return append(lines, "margin: none; the worst stripe is "+units.Count(int64(-h.Margin), "sector")+" short")
	}
	return append(lines, "margin: the worst stripe can lose "+units.Count(int64(h.Margin), "more sector"))
}

// Aligned indents lines of "label: value" and puts the values in a column.
func Aligned(lines []string) string {
	width := 0
	for _, line := range lines {
		width = max(width, strings.Index(line, ": ")+2)
	}
	var b strings.Builder
	for _, line := range lines {
		label, value, _ := strings.Cut(line, ": ")
		fmt.Fprintf(&b, "  %-*s%s\n", width, label, value)
	}
	return b.String()
}

// Mended says in one line what repairing archives with these reports mends.
func Mended(reports ...unpack.Report) string {
	var sum unpack.Healing
	for _, r := range reports {
		sum.BitsCorrected += r.Health.BitsCorrected
		sum.SectorsRebuilt += r.Health.SectorsLost + r.Health.ParityWrong
		sum.SectorsStale += r.Health.SectorsStale
		sum.SectorsMoved += r.Health.SectorsMoved
		sum.ForeignBytes += r.Health.ForeignBytes
		sum.ReadErrors += r.Health.ReadErrors
	}
	if text := healed(sum); text != "" {
		return text
	}
	return "nothing was harmed"
}
