package damagemap

import (
	"encoding/xml"
	"slices"
	"strings"
	"testing"

	"github.com/hamper-archive/hamper/format/sector"
)

func testCells() []sector.Cell {
	cells := slices.Repeat([]sector.Cell{{Sectors: 10}}, 1024)
	cells[5].Corrected = 1
	cells[256].Lost = 1
	cells[1023] = sector.Cell{Sectors: 10, Corrected: 1, Lost: 9, Unrecoverable: 1}
	return cells
}

func TestTextKeepsTheWorstOfMergedCells(t *testing.T) {
	dots := strings.Repeat(".", columns-2)
	want := "    0% .+" + dots + "\n   25% o." + dots + "\n   50% .." + dots + "\n   75% " + dots + ".X\n"
	if got := Text(testCells(), false); !strings.HasPrefix(got, want) {
		t.Errorf("got\n%s", got)
	}
}

func TestSVGKeepsNamesAsText(t *testing.T) {
	var svg struct {
		Texts []string   `xml:"text"`
		Cells []struct{} `xml:"g"`
	}
	if err := xml.Unmarshal([]byte(SVG([]Panel{{Title: "<g/>&\x01\xff", Cells: testCells()}})), &svg); err != nil {
		t.Fatal(err)
	}
	if svg.Texts[0] != `<g/>&\x01\xff` || len(svg.Cells) != 1024 {
		t.Errorf("got the title %q and %d cells", svg.Texts[0], len(svg.Cells))
	}
}
