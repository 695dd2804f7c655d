package main

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"

	"github.com/cespare/xxhash/v2"
)

// prose returns n seeded bytes that compress about as well as text.
func prose(n int) []byte {
	rng := rand.New(rand.NewPCG(1, 2))
	words := make([][]byte, 4096)
	for i := range words {
		for range 2 + rng.IntN(8) {
			words[i] = append(words[i], 'a'+byte(rng.IntN(26)))
		}
	}
	zipf := rand.NewZipf(rng, 1.2, 2, uint64(len(words)-1))
	text := make([]byte, 0, n+16)
	for len(text) < n {
		text = append(append(text, words[zipf.Uint64()]...), ' ')
	}
	return text[:n]
}

// generate returns the step that writes a file of seeded noise. If mixed,
// every fourth piece of 8 MiB is prose instead.
func (b *bench) generate(name string, size int64, mixed bool) step {
	return func() error {
		f, err := os.Create(b.path(name))
		if err != nil {
			return err
		}
		rng, noise := rand.NewChaCha8([32]byte{}), make([]byte, min(size, 8<<20))
		var text []byte
		if mixed {
			text = prose(len(noise))
		}
		for i, left := 0, size; left > 0 && err == nil; i++ {
			piece := text
			if !mixed || i%4 != 0 {
				piece = noise
				_, _ = rng.Read(piece) // never fails
			}
			piece = piece[:min(left, int64(len(piece)))]
			_, err = f.Write(piece)
			left, err = left-int64(len(piece)), errors.Join(err, b.ctx.Err())
		}
		return errors.Join(err, f.Close())
	}
}

// generateFiles returns the step that writes a tree of files of up to 200
// bytes, a thousand to a directory.
func (b *bench) generateFiles(name string, count int64) step {
	return func() error {
		rng, text := rand.New(rand.NewPCG(3, 4)), prose(8<<20)
		for i := range count {
			dir := filepath.Join(b.path(name), fmt.Sprintf("d%04d", i/1000))
			if i%1000 == 0 {
				if err := errors.Join(b.ctx.Err(), os.MkdirAll(dir, 0o755)); err != nil {
					return err
				}
			}
			content := text[rng.IntN(len(text)-200):][:1+rng.IntN(200)]
			if err := os.WriteFile(filepath.Join(dir, fmt.Sprintf("file-%07d.txt", i)), content, 0o644); err != nil {
				return err
			}
		}
		return nil
	}
}

// burst returns the step that zeroes a share of a file, from a share of it on.
func (b *bench) burst(name string, from, share float64) step {
	return func() error {
		size, err := b.size(name)
		if err != nil {
			return err
		}
		f, err := os.OpenFile(b.path(name), os.O_WRONLY, 0)
		if err != nil {
			return err
		}
		_, err = f.WriteAt(make([]byte, int(float64(size)*share)), int64(float64(size)*from))
		return errors.Join(err, f.Close())
	}
}

// glob returns the names in the work directory that match the patterns.
func (b *bench) glob(patterns ...string) (names []string, err error) {
	for _, pattern := range patterns {
		matches, err := fs.Glob(os.DirFS(b.dir), pattern)
		if err != nil {
			return nil, err
		}
		names = append(names, matches...)
	}
	return names, nil
}

// size returns the total length of the files that match the patterns.
func (b *bench) size(patterns ...string) (total int64, err error) {
	names, err := b.glob(patterns...)
	if err == nil && len(names) == 0 {
		err = fmt.Errorf("%q: %w", patterns, fs.ErrNotExist)
	}
	for _, name := range names {
		info, err := os.Stat(b.path(name))
		if err != nil {
			return 0, err
		}
		total += info.Size()
	}
	return total, err
}

// digest hashes the names, types, contents and link targets of a file or tree.
func digest(root string) (uint64, error) {
	h, buf := xxhash.New(), make([]byte, 1<<20)
	err := filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		fmt.Fprintf(h, "%q %v\n", path[len(root):], entry.Type())
		switch entry.Type() {
		case fs.ModeSymlink:
			link, err := os.Readlink(path)
			fmt.Fprintf(h, "%q\n", link)
			return err
		case 0:
			f, err := os.Open(path)
			if err != nil {
				return err
			}
			defer f.Close()
			n, err := io.CopyBuffer(h, struct{ io.Reader }{f}, buf) // the wrapper makes it use buf
			fmt.Fprintf(h, "%d\n", n)
			return err
		}
		return nil
	})
	return h.Sum64(), err
}
