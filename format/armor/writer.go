// Package armor writes an archive as base64 text between marker lines, and
// reads it back from whatever mail, editors and terminals have made of it.
//
// Armor has no checksum. The reader turns damaged text into damaged bytes,
// keeping the harm as local as it can, and the archive inside detects or heals
// the rest.
package armor

import (
	"bufio"
	"encoding/base64"
	"errors"
	"io"
)

const (
	beginLine = "-----BEGIN HAMPER ARCHIVE-----\n"
	endLine   = "-----END HAMPER ARCHIVE-----\n"
	lineWidth = 64
	lineBytes = lineWidth / 4 * 3
)

var errClosed = errors.New("armor: write after Close")

type writer struct {
	out     *bufio.Writer // its errors are sticky, so only the last write of a series is checked
	pending [lineBytes]byte
	n       int // bytes in pending
	line    [lineWidth + 1]byte
	closed  bool
}

// NewWriter returns a writer that armors its input to w. Close writes the end
// marker, and does not close w.
func NewWriter(w io.Writer) io.WriteCloser {
	out := bufio.NewWriterSize(w, 64<<10)
	_, _ = out.WriteString(beginLine)
	return &writer{out: out}
}

func (w *writer) Write(p []byte) (int, error) {
	if w.closed {
		return 0, errClosed
	}
	for done := 0; done < len(p); {
		n := copy(w.pending[w.n:], p[done:])
		if w.n += n; w.n == lineBytes {
			if err := w.writeLine(); err != nil {
				return done, err
			}
		}
		done += n
	}
	return len(p), nil
}

func (w *writer) writeLine() error {
	line := base64.StdEncoding.AppendEncode(w.line[:0], w.pending[:w.n])
	w.n = 0
	_, err := w.out.Write(append(line, '\n'))
	return err
}

func (w *writer) Close() error {
	if !w.closed {
		w.closed = true
		if w.n > 0 {
			_ = w.writeLine()
		}
		_, _ = w.out.WriteString(endLine)
	}
	return w.out.Flush()
}
