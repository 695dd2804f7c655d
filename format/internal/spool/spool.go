// Package spool holds bytes that are written now and read later, in memory
// while they are few and in a temporary file after that.
package spool

import (
	"fmt"
	"io"
	"os"
)

// memoryLimit is how many bytes a Buffer holds before it moves to a file.
const memoryLimit = 8 << 20

// A Buffer is a growing run of bytes. The zero value is empty and ready.
// Calls of ReadAt may be concurrent with each other, but not with writes.
type Buffer struct {
	mem  []byte // all the bytes, while file is nil
	file *File
	size int64
}

// Size returns the number of bytes held.
func (b *Buffer) Size() int64 { return b.size }

// Write appends p.
func (b *Buffer) Write(p []byte) (int, error) {
	if b.file == nil && len(b.mem)+len(p) <= memoryLimit {
		b.mem = append(b.mem, p...)
		b.size += int64(len(p))
		return len(p), nil
	}
	if b.file == nil {
		file, err := NewFile()
		if err != nil {
			return 0, err
		}
		if _, err := file.WriteAt(b.mem, 0); err != nil {
			file.Close()
			return 0, err
		}
		b.file, b.mem = file, nil
	}
	n, err := b.file.WriteAt(p, b.size)
	b.size += int64(n)
	return n, err
}

// ReadAt implements [io.ReaderAt].
func (b *Buffer) ReadAt(p []byte, off int64) (int, error) {
	if b.file != nil {
		return b.file.ReadAt(p, off)
	}
	if off < 0 || off > b.size {
		return 0, io.EOF
	}
	n := copy(p, b.mem[off:])
	if n < len(p) {
		return n, io.EOF
	}
	return n, nil
}

// Close frees the bytes and leaves the Buffer empty.
func (b *Buffer) Close() error {
	file := b.file
	*b = Buffer{}
	if file == nil {
		return nil
	}
	return file.Close()
}

// A File is a temporary file that vanishes when it is closed and, where the
// system allows, when the process dies.
type File struct {
	file   *os.File
	linked bool
}

// NewFile makes a File in the directory for temporary files.
func NewFile() (*File, error) {
	file, err := os.CreateTemp("", "hamper-spool-")
	if err != nil {
		return nil, explain(err)
	}
	return &File{file: file, linked: os.Remove(file.Name()) != nil}, nil
}

// ReadAt implements [io.ReaderAt].
func (f *File) ReadAt(p []byte, off int64) (int, error) { return f.file.ReadAt(p, off) }

// WriteAt implements [io.WriterAt].
func (f *File) WriteAt(p []byte, off int64) (int, error) {
	n, err := f.file.WriteAt(p, off)
	if err != nil {
		err = explain(err)
	}
	return n, err
}

// Close closes and removes the file.
func (f *File) Close() error {
	err := f.file.Close()
	if f.linked {
		return os.Remove(f.file.Name())
	}
	return err
}

func explain(err error) error {
	return fmt.Errorf("temporary file (set TMPDIR to use another place): %w", err)
}
