// Package damagemap draws where an archive is damaged, as text or as SVG.
package damagemap

import (
	"fmt"
	"strings"

	"github.com/hamper-archive/hamper/format/sector"
)

const columns = 64

// A grade is how a cell is drawn, by the worst that happened in it.
type grade struct {
	symbol  byte
	ansi    string
	fill    string // the fills differ in lightness as well as in hue
	meaning string
}

var grades = [...]grade{
	{'.', "2", "#dfe5ea", "intact"},
	{'+', "36", "#7fc0ea", "bits corrected"},
	{'o', "33", "#e08a00", "lost, rebuildable"},
	{'X', "1;31", "#8c1023", "beyond repair"},
}

func gradeOf(c sector.Cell) grade {
	switch {
	case c.Unrecoverable > 0:
		return grades[3]
	case c.Lost > 0:
		return grades[2]
	case c.Corrected > 0:
		return grades[1]
	}
	return grades[0]
}

// merge joins neighbouring cells until there are at most n.
func merge(cells []sector.Cell, n int) []sector.Cell {
	if len(cells) <= n {
		return cells
	}
	merged := make([]sector.Cell, n)
	for i, c := range cells {
		m := &merged[i*n/len(cells)]
		m.Sectors += c.Sectors
		m.Corrected += c.Corrected
		m.Lost += c.Lost
		m.Unrecoverable += c.Unrecoverable
	}
	return merged
}

// Text draws the cells in at most four lines, each headed by its position in
// the archive, and a legend.
func Text(cells []sector.Cell, color bool) string {
	cells = merge(cells, 4*columns)
	var b strings.Builder
	symbol := func(g grade) {
		if color {
			fmt.Fprintf(&b, "\x1b[%sm%c\x1b[0m", g.ansi, g.symbol)
		} else {
			b.WriteByte(g.symbol)
		}
	}
	for i := 0; i < len(cells); i += columns {
		fmt.Fprintf(&b, "  %3d%% ", 100*i/len(cells))
		for _, c := range cells[i:min(i+columns, len(cells))] {
			g := gradeOf(c)
			if g.symbol == 'o' && 2*c.Lost > c.Sectors {
				g.symbol = 'O' // A hole stands out among scattered losses.
			}
			symbol(g)
		}
		b.WriteByte('\n')
	}
	b.WriteString(" ")
	for _, g := range grades {
		b.WriteString("  ")
		symbol(g)
		b.WriteString(" " + g.meaning)
		if g.symbol == 'o' {
			b.WriteString(" (O: most)")
		}
	}
	return b.String() + "\n"
}
