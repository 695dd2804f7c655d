package compare_test

import (
	"context"
	"fmt"
	"log"

	"github.com/hamper-archive/hamper/pack/compare"
	"github.com/hamper-archive/hamper/unpack"
)

// List what has changed in the working directory since photos.hamp was made.
func ExampleDiff() {
	src, err := unpack.Open("photos.hamp", unpack.SourceOptions{})
	if err != nil {
		log.Fatal(err)
	}
	defer src.Close()
	entries := unpack.NewReader(context.Background(), src)
	defer entries.Close()
	result, err := compare.Diff(context.Background(), entries, ".", compare.Options{})
	for _, d := range result.Differences {
		fmt.Printf("%s %q %v\n", d.State, d.Name, d.Aspects)
	}
	if err != nil {
		log.Print(err)
	}
}
