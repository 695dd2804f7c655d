package unpack_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log"
	"os"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/unpack"
)

func ExampleExtract() {
	dir, err := os.MkdirTemp("", "example")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)

	src, err := unpack.Open("testdata/picnic.hamp", unpack.SourceOptions{})
	if err != nil {
		log.Fatal(err)
	}
	defer src.Close()
	stats, err := unpack.Extract(context.Background(), src, dir, unpack.ExtractOptions{
		MaxSize: 1 << 30,
		Warn:    func(w unpack.Warning) { log.Printf("%q: %v", w.Name, w.Err) },
	})
	if lost, ok := errors.AsType[*unpack.LostError](err); ok {
		log.Fatalf("all is restored but %q", lost.Files)
	} else if err != nil {
		log.Fatal(err)
	}
	fmt.Println(stats.Entries, "entries,", stats.Bytes, "bytes")
	// Output: 3 entries, 28 bytes
}

func ExampleReader() {
	pipe, err := os.Open("testdata/picnic.hamp") // any io.Reader will do
	if err != nil {
		log.Fatal(err)
	}
	defer pipe.Close()

	src := unpack.NewPipeSource(pipe)
	defer src.Close()
	r := unpack.NewReader(context.Background(), src)
	defer r.Close()
	for {
		entry, err := r.Next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			log.Fatal(err)
		}
		contents, err := io.ReadAll(r)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%v %q %q\n", entry.Type, entry.Name, contents)
	}
	// Output:
	// dir "picnic" ""
	// file "picnic/drinks.txt" "lemonade\n"
	// file "picnic/food.txt" "bread, cheese, pie\n"
}

// The archive has lost its first 4 KiB, and is read all the same.
func ExampleOpenFS() {
	archive, err := os.ReadFile("testdata/picnic.hamp")
	if err != nil {
		log.Fatal(err)
	}
	clear(archive[:4096])

	src := unpack.NewSource(bytes.NewReader(archive), int64(len(archive)))
	defer src.Close()
	fsys, err := unpack.OpenFS(context.Background(), src)
	if err != nil {
		log.Fatal(err)
	}
	food, err := fs.ReadFile(fsys, "picnic/food.txt")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%shealed: %v\n", food, src.Healed().Any())
	// Output:
	// bread, cheese, pie
	// healed: true
}

func ExampleList() {
	src, err := unpack.Open("testdata/picnic.hamp", unpack.SourceOptions{})
	if err != nil {
		log.Fatal(err)
	}
	defer src.Close()
	err = unpack.List(context.Background(), src, unpack.Selection{Members: []string{"*.txt"}}, func(e format.Entry) error {
		_, err := fmt.Printf("%v %2d %q\n", e.FileMode(), e.Size, e.Name)
		return err
	})
	if err != nil {
		log.Fatal(err)
	}
	// Output:
	// -rw-r--r--  9 "picnic/drinks.txt"
	// -rw-r--r-- 19 "picnic/food.txt"
}

func ExampleCat() {
	src, err := unpack.Open("testdata/picnic.hamp", unpack.SourceOptions{})
	if err != nil {
		log.Fatal(err)
	}
	defer src.Close()
	member := unpack.Selection{Members: []string{"picnic/drinks.txt"}}
	if _, err := unpack.Cat(context.Background(), src, os.Stdout, unpack.CatOptions{Selection: member}); err != nil {
		log.Fatal(err)
	}
	// Output: lemonade
}
