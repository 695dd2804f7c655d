package unpack

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/hamper-archive/hamper/format"
)

// A Rescued is an archive that [Rescue] found.
type Rescued struct {
	Report
	// Path is DIR/ID.hamp. An archive whose State is Lost is DIR/ID.broken.hamp,
	// and has only the sectors that were left. A name that is taken gets a number.
	Path string
	Size int64
}

// Rescue finds the protected archives in a disk image or a device, however
// fragmented, and writes each into dir, repaired. It overwrites nothing. If there
// is no archive, the error is [format.ErrNotArchive].
func Rescue(ctx context.Context, src *Source, dir string) ([]Rescued, error) {
	medium, err := src.begin(ctx, need{seekable: true, image: true})
	if err != nil {
		return nil, err
	}
	defer src.end(medium)
	var found []Rescued
	for {
		stream, err := medium.Next()
		if errors.Is(err, io.EOF) {
			return found, nil
		}
		if err != nil {
			return found, err
		}
		report, err := examine(ctx, stream, &medium.keyring)
		if isInvalid(err) { // one bad archive must not hide the others
			report.ID, _ = stream.ID()
			report.Layout, report.Protected = stream.Layout()
			report.State, report.Lost = Lost, &LostError{Unnamed: true}
		} else if err != nil {
			return found, err
		}
		rescued, err := save(ctx, examined{Report: report, stream: stream}, dir, src.inputs[0])
		if err != nil {
			return found, err
		}
		found = append(found, rescued)
	}
}

func isInvalid(err error) bool {
	for _, class := range [...]error{format.ErrCorrupt, format.ErrLimit, format.ErrNotArchive, format.ErrUnsupported, format.ErrVersion} {
		if errors.Is(err, class) {
			return true
		}
	}
	return false
}

func save(ctx context.Context, e examined, dir string, in *input) (Rescued, error) {
	r := Rescued{Report: e.Report}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return r, err
	}
	for attempt := 1; ; attempt++ {
		name := e.ID.String()
		if attempt > 1 {
			name = fmt.Sprintf("%s-%d", name, attempt)
		}
		var err error
		if e.State == Lost {
			r.Path = filepath.Join(dir, name+".broken.hamp")
			r.Size, err = in.writeRemains(ctx, r.Path, e)
		} else {
			r.Path = filepath.Join(dir, name+".hamp")
			r.Size, err = in.rewriteAs(ctx, r.Path, false, []examined{e})
		}
		if !errors.Is(err, fs.ErrExist) {
			return r, err
		}
	}
}

// writeRemains writes what is left of an archive that is beyond repair to a new file.
func (in *input) writeRemains(ctx context.Context, name string, e examined) (int64, error) {
	set, err := in.create(name, false, false)
	if err != nil {
		return 0, err
	}
	return commit(ctx, set, name, func() (int64, error) {
		f, err := set.File(0)
		if err != nil {
			return 0, err
		}
		counted := &countingWriter{w: f}
		buffered := bufio.NewWriterSize(counted, 256<<10)
		err = errors.Join(e.stream.WriteRemains(buffered), buffered.Flush())
		return counted.n, err
	})
}
