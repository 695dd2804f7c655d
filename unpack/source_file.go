package unpack

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"runtime"

	"github.com/hamper-archive/hamper/unpack/internal/direct"
)

// A file is a file, device or pipe that a Source has opened.
type file struct {
	path     string
	number   int         // of the volume, or 0
	info     fs.FileInfo // from before it was read
	opened   *os.File
	direct   *direct.File
	reader   io.ReaderAt // direct, less what a map file or an offset rules out
	progress func(int64)
	released bool
}

// openFileOrPipe opens a file or device. The size of one that cannot seek is -1.
func openFileOrPipe(path string, progress func(int64)) (*file, int64, error) {
	opened, err := os.Open(path)
	if err != nil {
		return nil, 0, err
	}
	f := &file{path: path, opened: opened, direct: direct.New(opened), progress: progress}
	f.reader = f.direct
	if f.info, err = opened.Stat(); err == nil && f.info.IsDir() {
		err = &fs.PathError{Op: "open", Path: path, Err: errors.New("is a directory")}
	}
	if err != nil {
		opened.Close()
		return nil, 0, err
	}
	if f.info.Mode().IsRegular() {
		return f, f.info.Size(), nil
	}
	if size, err := opened.Seek(0, io.SeekEnd); err == nil && size > 0 {
		return f, size, nil
	}
	return f, -1, nil
}

func (f *file) Read(p []byte) (int, error) { return f.count(f.opened.Read(p)) }

func (f *file) ReadAt(p []byte, off int64) (int, error) { return f.count(f.reader.ReadAt(p, off)) }

// Uncache is what package sector calls before it asks for a sector again.
func (f *file) Uncache() { f.direct.Bypass() }

func (f *file) Close() error {
	if f.released {
		return nil
	}
	return errors.Join(f.direct.Close(), f.opened.Close())
}

// release lets the file be renamed or replaced, which on Windows takes closing
// it. No way of opening it would do instead on FAT, exFAT or a network share.
func (f *file) release() {
	if runtime.GOOS == "windows" {
		_ = f.Close() // It was only read.
		f.released = true
	}
}

func (f *file) count(n int, err error) (int, error) {
	if f.progress != nil {
		f.progress(int64(n))
	}
	return n, err
}
