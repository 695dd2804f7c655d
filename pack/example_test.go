package pack_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"strings"
	"testing/fstest"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/sector"
	"github.com/hamper-archive/hamper/pack"
)

// Pack a directory into a file, which appears only when it is complete.
func ExampleCreate() {
	dir, err := os.MkdirTemp("", "example")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)
	for _, name := range []string{"main.c", "main.o"} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(name), 0o644); err != nil {
			log.Fatal(err)
		}
	}

	w, err := pack.Create(context.Background(), filepath.Join(dir, "project.hamp"), pack.Options{
		OnEntry: func(e *format.Entry) { fmt.Println(e.Type, e.Name) },
		Warn:    func(w *pack.Warning) { log.Print(w) },
	})
	if err != nil {
		log.Fatal(err)
	}
	defer w.Abort()
	if err := w.AddPath(dir, pack.TreeOptions{Name: "project", Exclude: []string{"*.o"}}); err != nil {
		log.Print(err)
		return
	}
	if err := w.Close(); errors.Is(err, pack.ErrIncomplete) {
		log.Print("the archive is valid, but lacks some files")
	} else if err != nil {
		log.Print(err)
	}
	// Output:
	// dir project
	// file project/main.c
}

// Write entries that exist only in memory, with strong protection.
func ExampleWriter_Add() {
	var archive bytes.Buffer
	w, err := pack.NewWriter(context.Background(), &archive, pack.Options{Protection: sector.Strong()})
	if err != nil {
		log.Fatal(err)
	}
	const text = "Hello, hamper.\n"
	if err := w.Add(format.Entry{Name: "hello.txt", Mode: 0o644, Size: int64(len(text))}, strings.NewReader(text)); err != nil {
		log.Fatal(err)
	}
	if err := w.Close(); err != nil {
		log.Fatal(err)
	}
	fmt.Println(w.Stats().Entries, "entry of", w.Stats().Size, "bytes")
	// Output: 1 entry of 15 bytes
}

// Pack any file system, such as an embed.FS or a zip.Reader.
func ExampleWriter_AddFS() {
	files := fstest.MapFS{"docs/hello.txt": {Data: []byte("Hello, hamper.\n")}}
	var archive bytes.Buffer
	w, err := pack.NewWriter(context.Background(), &archive, pack.Options{
		OnEntry: func(e *format.Entry) { fmt.Println(e.FileMode(), e.Name) },
	})
	if err != nil {
		log.Fatal(err)
	}
	if err := errors.Join(w.AddFS(files), w.Close()); err != nil {
		log.Fatal(err)
	}
	// Output:
	// dr-xr-xr-x docs
	// -rw-r--r-- docs/hello.txt
}
