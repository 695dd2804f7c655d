package analyze

import (
	"bytes"
	"cmp"
	"fmt"
	"html"
	"slices"
	"unicode/utf8"
)

// The measures of the drawing, in pixels. The root is on the left and each leaf
// has a row, so that 256 leaves are as legible as five.
const (
	margin     = 24
	headHeight = 92
	rowHeight  = 24
	levelWidth = 48
	charWidth  = 8
	barWidth   = 100
)

const treeStyle = `text{font:13px "DejaVu Sans Mono",Menlo,Consolas,monospace;fill:#1f2933;white-space:pre}
.title{font-weight:bold}.note{fill:#616e7c}.bit{font-size:10px;fill:#616e7c}.number{text-anchor:end}
.edge{fill:none;stroke:#7b8794;stroke-width:1.5}.guide{stroke:#cbd2d9;stroke-dasharray:2 4}
.node{fill:#fff;stroke:#7b8794;stroke-width:1.5}.leaf{fill:#2563a8}.bar{fill:#9cc2ea}`

type drawing struct {
	*report
	edges, marks bytes.Buffer // marks lie above edges
	rows         int
	heaviest     uint64
	// Where each column of the legend starts; for numbers, where it ends.
	symbolX, codewordX, countX, shareX int
}

// drawTree returns the tree of r.Code as an SVG document.
func drawTree(r *report) []byte {
	d := &drawing{report: r}
	words, depth := r.Code.Words, 0
	for _, w := range words {
		depth, d.heaviest = max(depth, int(w.Length)), max(d.heaviest, w.Count)
	}
	d.symbolX = levelX(depth) + 28
	d.codewordX = d.symbolX + 8*charWidth
	d.countX = d.codewordX + (max(depth, 8)+2+max(len(commas(d.heaviest)), 5))*charWidth
	d.shareX = d.countX + 9*charWidth
	if len(words) > 0 {
		d.subtree(words, 0)
	}

	title := fmt.Sprintf("%s code for %s", r.Code.Codec, r.File)
	note := fmt.Sprintf("%s bytes, %d different; entropy %.3f bits a byte", commas(r.Size), r.Symbols, r.Entropy)
	width := margin + max(d.shareX+charWidth+barWidth, margin+charWidth*max(utf8.RuneCountInString(title), len(note)))
	height := headHeight + d.rows*rowHeight + margin/2
	var out bytes.Buffer
	fmt.Fprintf(&out, `<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%d" viewBox="0 0 %[1]d %[2]d" role="img">`+"\n", width, height)
	fmt.Fprintf(&out, "<title>%s</title>\n<style>%s</style>\n", html.EscapeString(title), treeStyle)
	fmt.Fprintf(&out, `<rect width="%d" height="%d" fill="#fff"/>`+"\n", width, height)
	label(&out, "title", margin, margin, title)
	label(&out, "note", margin, margin+20, note)
	label(&out, "note", d.symbolX, headHeight-14, "symbol")
	label(&out, "note", d.codewordX, headHeight-14, "codeword")
	label(&out, "note number", d.countX, headHeight-14, "count")
	label(&out, "note number", d.shareX, headHeight-14, "share")
	return slices.Concat(out.Bytes(), d.edges.Bytes(), d.marks.Bytes(), []byte("</svg>\n"))
}

func levelX(depth int) int { return margin + 4 + depth*levelWidth }

// label writes text whose middle is at the height y.
func label(out *bytes.Buffer, class string, x, y int, text string) {
	fmt.Fprintf(out, `<text class="%s" x="%d" y="%d">%s</text>`+"\n", class, x, y+4, html.EscapeString(text))
}

// subtree draws the words that share their first depth bits, and returns the
// height of their root. The code is complete, so a branch has both children.
func (d *drawing) subtree(words []codeword, depth int) int {
	x := levelX(depth)
	if len(words) == 1 {
		return d.leaf(words[0], x)
	}
	cut := slices.IndexFunc(words, func(w codeword) bool { return w.Codeword[depth] == '1' })
	zero := d.subtree(words[:cut], depth+1)
	one := d.subtree(words[cut:], depth+1)
	y := (zero + one) / 2
	fmt.Fprintf(&d.edges, `<path class="edge" d="M%d %dH%dV%dH%[1]d"/>`+"\n", x+levelWidth, zero, x, one)
	label(&d.marks, "bit", x+levelWidth/3, zero-7, "0")
	label(&d.marks, "bit", x+levelWidth/3, one-7, "1")
	fmt.Fprintf(&d.marks, `<circle class="node" cx="%d" cy="%d" r="3.5"/>`+"\n", x, y)
	return y
}

func (d *drawing) leaf(w codeword, x int) int {
	y := headHeight + d.rows*rowHeight + rowHeight/2
	d.rows++
	fmt.Fprintf(&d.edges, `<path class="guide" d="M%d %dH%d"/>`+"\n", x, y, d.symbolX-charWidth)
	fmt.Fprintf(&d.marks, `<circle class="leaf" cx="%d" cy="%d" r="4.5"/>`+"\n", x, y)
	label(&d.marks, "title", d.symbolX, y, w.name())
	label(&d.marks, "codeword", d.codewordX, y, cmp.Or(w.Codeword, "(empty)"))
	label(&d.marks, "number", d.countX, y, commas(w.Count))
	label(&d.marks, "number", d.shareX, y, d.share(w.Count))
	fmt.Fprintf(&d.marks, `<rect class="bar" x="%d" y="%d" width="%.1f" height="10"/>`+"\n",
		d.shareX+charWidth, y-5, barWidth*quotient(float64(w.Count), float64(d.heaviest)))
	return y
}
