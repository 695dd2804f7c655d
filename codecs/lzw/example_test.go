package lzw_test

import (
	"bytes"
	"fmt"
	"io"
	"log"
	"os"

	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/codecs/lzw"
)

// This writes and reads the LZW of TIFF and PDF.
func Example() {
	p, err := lzw.Codec{}.Resolve(codecs.Options{
		CodeWidth: 12, Order: codecs.MSB, EarlyChange: true, Clear: codecs.ClearFull,
	})
	if err != nil {
		log.Fatal(err)
	}
	var stream bytes.Buffer
	w, err := lzw.NewWriter(&stream, p)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Fprint(w, "-----A---B")
	if err := w.Close(); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("% x\n", stream.Bytes())

	r, err := lzw.NewReader(&stream, p)
	if err != nil {
		log.Fatal(err)
	}
	if _, err := io.Copy(os.Stdout, r); err != nil {
		log.Fatal(err)
	}
	// Output:
	// 80 0b 60 50 22 0c 0c 85 01
	// -----A---B
}
