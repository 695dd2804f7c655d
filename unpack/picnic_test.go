package unpack

import (
	"flag"
	"os"
	"testing"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/unpack/internal/craft"
)

var writePicnic = flag.Bool("write-picnic", false, "write the archive of the examples afresh")

func TestTheArchiveOfTheExamples(t *testing.T) {
	const path = "testdata/picnic.hamp"
	items := []craft.Item{
		craft.Other(format.TypeDir, "picnic", ""),
		craft.Text("picnic/drinks.txt", "lemonade\n"),
		craft.Text("picnic/food.txt", "bread, cheese, pie\n"),
	}
	if *writePicnic {
		expectError(t, os.WriteFile(path, craft.Archive(craft.Options{Protected: true}, items...), 0o666), nil)
	}
	archive, err := os.ReadFile(path)
	expectError(t, err, nil)
	got, err := extracted(t, asFile(archive), ExtractOptions{})
	expectError(t, err, nil)
	sameFiles(t, got, filesOf(items))
}
