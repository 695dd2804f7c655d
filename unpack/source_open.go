package unpack

import (
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"

	"github.com/hamper-archive/hamper/format/quote"
	"github.com/hamper-archive/hamper/format/sector"
	"github.com/hamper-archive/hamper/format/volume"
	"github.com/hamper-archive/hamper/unpack/internal/direct"
	"github.com/hamper-archive/hamper/unpack/internal/mapfile"
)

// SourceOptions are the options of [Open] and [OpenImage].
type SourceOptions struct {
	// Mapfile names a GNU ddrescue map of the file. What it does not mark as
	// rescued is never read, and counts as lost.
	Mapfile string
	// Copies name further copies of the archive, which fill in what it lacks.
	// If one is of another archive, reading fails with [ErrDifferent].
	Copies []string
	// Progress is told of the bytes just read, from any goroutine. Healing and
	// verifying read some bytes more than once.
	Progress func(read int64)
}

// ErrDifferent says that the copies of a [Source] are not of one archive.
var ErrDifferent = sector.ErrDifferent

// Open opens an archive for reading: a file, a device, a named pipe, or a set of
// volumes by the name of any one of them.
func Open(name string, o SourceOptions) (*Source, error) {
	s := new(Source)
	for _, name := range append([]string{name}, o.Copies...) {
		base, paths, err := volume.Find(name)
		if err == nil {
			err = s.open(name, base, paths, o)
		}
		if err != nil {
			s.Close()
			return nil, err
		}
		o.Mapfile = ""
	}
	return s, nil
}

// OpenImage opens a disk image or a device for [Rescue]. Copies are not used.
func OpenImage(name string, o SourceOptions) (*Source, error) {
	s := new(Source)
	if err := s.open(name, name, []string{name}, o); err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

// NewFileSource returns a Source of a file or a device that is open already, such as
// standard input, from its present offset on. Unlike [NewSource], it reads past the
// system's cache after an error, and takes the unused rest of a device for no damage.
// It does not close f. Progress is as in [SourceOptions], and may be nil.
func NewFileSource(f *os.File, progress func(read int64)) (*Source, error) {
	info, err := f.Stat()
	if err != nil {
		return nil, err
	}
	start, err := f.Seek(0, io.SeekCurrent)
	if err != nil {
		return nil, err
	}
	end, err := f.Seek(0, io.SeekEnd)
	if err == nil {
		_, err = f.Seek(start, io.SeekStart)
	}
	if err != nil {
		return nil, err
	}
	size, medium := max(end-start, 0), direct.New(f)
	s := NewSource(&file{direct: medium, reader: io.NewSectionReader(medium, start, size), progress: progress}, size)
	s.closers, s.options.Device = append(s.closers, medium), !info.Mode().IsRegular()
	return s, nil
}

// open adds a copy. The map file is of the volume that was named.
func (s *Source) open(name, base string, paths []string, o SourceOptions) error {
	in := &input{base: base}
	s.inputs = append(s.inputs, in)
	mapped := o.Mapfile == ""
	for _, path := range paths {
		f, size, err := openFileOrPipe(path, o.Progress)
		if err != nil {
			return err
		}
		s.closers = append(s.closers, f)
		if size < 0 {
			if len(paths) > 1 || !mapped {
				return fmt.Errorf("%s is a pipe, which can have neither volumes nor a map file", quote.Path(path))
			}
			in.pipe, s.size = f, -1
			return nil
		}
		if path != base {
			f.number, _ = strconv.Atoi(path[strings.LastIndexByte(path, '.')+1:])
		}
		if !mapped && (path == name || len(paths) == 1) {
			rescued, err := readMapfile(o.Mapfile)
			if err != nil {
				return err
			}
			f.reader, mapped = rescued.Guard(f.reader), true
		}
		in.files, in.volumes = append(in.files, f), append(in.volumes, sector.Volume{ReaderAt: f, Size: size, Number: f.number})
		if s.size >= 0 {
			s.size += size
		}
		if len(s.inputs) == 1 {
			s.options.Device = !f.info.Mode().IsRegular()
		}
	}
	if !mapped {
		return fmt.Errorf("%s has several volumes: name the one that the map file describes", quote.Path(name))
	}
	return nil
}

func readMapfile(name string) (mapfile.Map, error) {
	file, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	m, err := mapfile.Parse(file)
	if err != nil {
		return nil, fmt.Errorf("%s is not a ddrescue map file: %w", quote.Path(name), err)
	}
	return m, nil
}
