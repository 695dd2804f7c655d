package pack_test

import (
	"bytes"
	"testing"

	"github.com/hamper-archive/hamper/format/sector"
	"github.com/hamper-archive/hamper/pack"
	"github.com/hamper-archive/hamper/unpack"
)

func TestProtectionFillsIn(t *testing.T) {
	for given, want := range map[sector.Protection][3]int{
		{ParityPermille: 200}:        {4096, 512, 200},
		{SectorSize: 1024}:           {1024, 512, 100},
		{Rows: 64}:                   {4096, 64, 100},
		{SectorSize: 4096, Rows: 64}: {4096, 64, 0},
	} {
		var archive bytes.Buffer
		w, err := pack.NewWriter(t.Context(), &archive, pack.Options{Protection: given})
		ok(t, err)
		ok(t, w.Close())
		infos, err := unpack.Describe(t.Context(), unpack.NewPipeSource(&archive), unpack.DescribeOptions{})
		ok(t, err)
		if l := infos[0].Layout; [3]int{l.SectorSize, l.Rows, l.ParityPermille} != want {
			t.Errorf("%+v gives %+v", given, l.Protection)
		}
	}
}
