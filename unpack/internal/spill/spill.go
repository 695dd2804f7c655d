// Package spill holds bytes in memory while they are few, and in a temporary
// file without a name when they are many.
package spill

import (
	"bytes"
	"errors"
	"fmt"
	"os"
)

const memoryLimit = 16 << 20

// A Buffer is written at its end and read anywhere. The zero value is empty.
type Buffer struct {
	OnDisk bool // use the file from the first byte

	memory []byte
	file   *os.File
	linked bool // the system cannot remove an open file
	size   int64
}

// Size returns the number of bytes written.
func (b *Buffer) Size() int64 { return b.size }

// Write appends p.
func (b *Buffer) Write(p []byte) (int, error) {
	if b.file == nil && !b.OnDisk && len(b.memory)+len(p) <= memoryLimit {
		b.memory = append(b.memory, p...)
		b.size += int64(len(p))
		return len(p), nil
	}
	err := b.moveToFile()
	n := 0
	if err == nil {
		n, err = b.file.Write(p)
		b.size += int64(n)
	}
	if err != nil {
		return n, fmt.Errorf("temporary file (set TMPDIR to use another place): %w", err)
	}
	return n, nil
}

func (b *Buffer) moveToFile() error {
	if b.file != nil {
		return nil
	}
	file, err := os.CreateTemp("", "hamper-")
	if err != nil {
		return err
	}
	b.file, b.linked = file, os.Remove(file.Name()) != nil
	_, err = file.Write(b.memory)
	return err
}

// ReadAt implements [io.ReaderAt].
func (b *Buffer) ReadAt(p []byte, off int64) (int, error) {
	if b.file != nil {
		return b.file.ReadAt(p, off)
	}
	return bytes.NewReader(b.memory).ReadAt(p, off)
}

// Reset empties the buffer for further use, and removes its file.
func (b *Buffer) Reset() {
	memory := b.memory[:0]
	_ = b.Close() // its contents are of no further use
	b.memory = memory
}

// Close frees the buffer and removes its file. It or Reset must be called last.
func (b *Buffer) Close() (err error) {
	if b.file != nil {
		if err = b.file.Close(); b.linked {
			err = errors.Join(err, os.Remove(b.file.Name()))
		}
	}
	*b = Buffer{OnDisk: b.OnDisk}
	return err
}
