package damagemap

import (
	"fmt"
	"html"
	"strings"

	"github.com/hamper-archive/hamper/cmd/hamper/internal/escape"
	"github.com/hamper-archive/hamper/format/sector"
)

// A Panel is the map of one archive.
type Panel struct {
	Title string
	Lines []string // findings, shown below the title
	Cells []sector.Cell
}

// The layout, in pixels.
const (
	pitch = 12 // of cells
	left  = 56 // room for the positions
	edge  = 20
	width = left + columns*pitch + edge
)

// SVG draws the panels one below the other, and a legend. A cell with lost
// sectors is filled from the bottom in proportion to their share.
func SVG(panels []Panel) string {
	var b strings.Builder
	y := edge
	for _, p := range panels {
		y = drawPanel(&b, p, y) + edge
	}
	for i, g := range grades {
		x := left + i*columns*pitch/len(grades)
		box(&b, x, y, pitch-1, g.fill)
		fmt.Fprintf(&b, "<text x=\"%d\" y=\"%d\">%s</text>\n", x+pitch+6, y+pitch-2, g.meaning)
	}
	height := y + pitch + edge
	return fmt.Sprintf(`<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%d" viewBox="0 0 %[1]d %[2]d" font-family="sans-serif" font-size="13" fill="#1c2630">
<title>Damage map</title>
<rect width="100%%" height="100%%" fill="#fff"/>
%s</svg>
`, width, height, b.String())
}

// drawPanel draws p from the height y down, and returns where it ends.
func drawPanel(b *strings.Builder, p Panel, y int) int {
	y += 16
	title := []rune(escape.Text(p.Title))
	if len(title) > 70 {
		title = append([]rune("…"), title[len(title)-69:]...)
	}
	fmt.Fprintf(b, "<text x=\"%d\" y=\"%d\" font-size=\"17\" font-weight=\"bold\">%s</text>\n", left, y, html.EscapeString(string(title)))
	for _, line := range p.Lines {
		y += 19
		fmt.Fprintf(b, "<text x=\"%d\" y=\"%d\">%s</text>\n", left, y, html.EscapeString(escape.Text(line)))
	}
	y += 14
	var first int64
	for i, c := range p.Cells {
		x, top := left+i%columns*pitch, y+i/columns*pitch
		if i%(2*columns) == 0 {
			fmt.Fprintf(b, "<text x=\"%d\" y=\"%d\" font-size=\"11\" text-anchor=\"end\">%d%%</text>\n", left-6, top+pitch-2, 100*i/len(p.Cells))
		}
		fmt.Fprintf(b, "<g><title>sectors %d to %d: %d corrected, %d lost, %d beyond repair</title>", first, first+c.Sectors-1, c.Corrected, c.Lost, c.Unrecoverable)
		box(b, x, top, pitch-1, gradeOf(sector.Cell{Corrected: c.Corrected}).fill)
		if c.Lost > 0 {
			filled := max(3, int((pitch-1)*c.Lost/max(c.Sectors, c.Lost)))
			box(b, x, top+pitch-1-filled, filled, gradeOf(c).fill)
		}
		b.WriteString("</g>\n")
		first += c.Sectors
	}
	return y + (len(p.Cells)+columns-1)/columns*pitch
}

func box(b *strings.Builder, x, y, height int, fill string) {
	fmt.Fprintf(b, `<rect x="%d" y="%d" width="%d" height="%d" fill="%s"/>`, x, y, pitch-1, height, fill)
}
