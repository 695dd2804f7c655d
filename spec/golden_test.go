package spec

import (
	"bytes"
	"testing"

	"github.com/hamper-archive/hamper/unpack"
)

func TestGoldenArchivesOpenWhole(t *testing.T) { runManifest(t, "golden") }

// A repair computes sectors afresh, so it proves that the layout has not drifted.
func TestGoldenArchivesRepairToTheSameBytes(t *testing.T) {
	for _, v := range readManifest(t, "golden") {
		if len(v.Files) > 1 {
			continue
		}
		files := v.load("golden")
		src := v.source(t, files)
		var again bytes.Buffer
		_, err := unpack.Repair(t.Context(), src, unpack.RepairOptions{Writer: &again})
		if src.Close(); err != nil || !bytes.Equal(again.Bytes(), files[0]) {
			t.Errorf("%s: rewritten to other bytes, error %v", v.Name, err)
		}
	}
}
