package main

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/hamper-archive/hamper/cmd/hamper/internal/escape"
	"github.com/hamper-archive/hamper/cmd/hamper/internal/units"
	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/pack/foreign"
	"github.com/hamper-archive/hamper/unpack"
)

// decompress unpacks one operand of the gzip-like form, to at most limit bytes
// if that is not 0.
func (j *job) decompress(a *archive, limit int64) error {
	out := output{name: j.chosenOutput(a.operand)}
	if out.name == "" && a.piped() {
		return errors.New("is not a regular file; use -c or -o")
	} else if out.name == "" {
		out.name = unpackedName(a.operand, j.flags.String("suffix"))
	}
	if a.in == nil {
		out = out.within(a.firstFile())
	} else {
		out = out.like(a.operand)
	}
	if err := distinctFromArchives(out.name, a.operand); err != nil {
		return err
	}
	j.stderr.Allow(out.name != "-" || !isShared(os.Stdout))
	notices := j.notices
	where, err := j.decode(a, out, limit)
	if err != nil {
		return err
	}
	j.trace(escape.Name(label(a.operand)) + ": unpacked to " + escape.Name(outputLabel(where)))
	if !j.mayRemove(a.operand, where) {
		return nil
	}
	if j.notices > notices || j.flags.IsSet("exclude") {
		j.note(a.operand, "kept: it holds more than was restored")
		return nil
	}
	return notRemoved("unpacked", removeArchive(a))
}

// decode writes what the archive holds, and returns where it went.
func (j *job) decode(a *archive, out output, limit int64) (string, error) {
	join := func() (string, error) {
		if out.name == "" {
			return "", errors.New("has no known suffix to take off; use -c, -o FILE or -S SUFFIX")
		}
		return out.name, j.write(out, func(w io.Writer) error { return j.decodeTo(w, a, limit) })
	}
	if info, err := os.Stat(out.name); a.foreign != "" || a.piped() || out.name == "-" ||
		err == nil && (!info.Mode().IsRegular() && !info.IsDir() || isStdout(out.name, info)) {
		return join()
	}
	infos, err := j.survey(a, unpack.DescribeOptions{})
	lost, damaged := errors.AsType[*unpack.LostError](err)
	if err != nil && !damaged {
		return "", err
	}
	holds := func(c unpack.Content) bool {
		return slices.ContainsFunc(infos, func(i unpack.Info) bool { return i.Content == c })
	}
	o := j.extractOptions(limit)
	o.Sync, o.Groups, o.StreamAttrs = j.removing(), true, out.attrs
	dir := filepath.Dir(a.operand)
	if out.name != "" {
		o.StreamName = filepath.Base(out.name)
	}
	storedNames := j.flags.Bool("name") && !j.flags.IsSet("output") || out.name == ""
	switch {
	case !damaged && !holds(unpack.Stream) && !holds(unpack.File) && !holds(unpack.Tree):
		return "", errors.New("holds nothing to unpack")
	case damaged && (lost.Unnamed || len(infos) == 0), holds(unpack.Tree), holds(unpack.File) && storedNames:
		if j.flags.IsSet("output") {
			dir = out.name
		} else if err := j.vacant(dir, infos); err != nil && !damaged {
			return "", err
		}
		return dir, j.extract(a, dir, o)
	case len(infos) == 1 && holds(unpack.File):
		if err := j.distinctFromFlags(out.name); err != nil {
			return "", err
		}
		if info, err := os.Lstat(out.name); err == nil && info.IsDir() {
			return "", &fs.PathError{Path: out.name, Err: errIsDirectory}
		} else if err == nil && !j.force {
			return "", &fs.PathError{Path: out.name, Err: fs.ErrExist}
		}
		o.Rename = func(string) string { return o.StreamName }
		return out.name, j.extract(a, filepath.Dir(out.name), o)
	}
	return join()
}

// vacant refuses, in one line and before anything is written, to unpack a tree
// over one that exists.
func (j *job) vacant(dir string, infos []unpack.Info) error {
	for _, info := range infos {
		top, _, _ := strings.Cut(info.Name, "/")
		if j.force || top == "." || !filepath.IsLocal(top) {
			continue
		}
		if _, err := os.Lstat(filepath.Join(dir, top)); err == nil {
			return &fs.PathError{Path: filepath.Join(dir, top), Err: fs.ErrExist}
		}
	}
	return nil
}

// decodeTo writes the contents of all the archive's files, one after the other.
func (j *job) decodeTo(w io.Writer, a *archive, limit int64) error {
	if a.foreign == "" {
		return j.read(a, func(src *unpack.Source) error {
			o := unpack.CatOptions{MaxSize: limit, Threads: j.threads}
			o.Exclude = j.values("exclude")
			told := false
			o.Visit = func(e format.Entry) {
				if !e.Type.HasContent() && !told {
					told = true
					j.notices++
					j.note(label(a.operand), "holds a tree, whose files are being joined into one; hamper unpack restores it")
				}
			}
			_, err := unpack.Cat(j.ctx, src, w, o)
			return err
		})
	}
	err := j.decodeForeign(w, a, limit)
	if errors.Is(err, foreign.ErrTrailing) {
		j.notices++
		j.fail(label(a.operand), fmt.Errorf("%w, and was ignored", err))
		return nil
	}
	return err
}

func (j *job) decodeForeign(w io.Writer, a *archive, limit int64) error {
	window, err := j.size("max-window")
	if err != nil {
		return err
	}
	defer j.bar(label(a.operand), a.in.size())()
	decoded, err := a.foreign.Open(a.in.stream(j.ctx, j.stderr.Add), foreign.Options{MaxWindow: window, Concurrent: true})
	if err != nil {
		return err
	}
	defer decoded.Close()
	if limit == 0 {
		_, err = io.CopyBuffer(struct{ io.Writer }{w}, decoded, make([]byte, 256<<10))
		return err
	}
	if _, err = io.CopyN(w, decoded, limit); err == nil {
		if _, err = io.CopyN(io.Discard, decoded, 1); err == nil {
			return fmt.Errorf("%w: more than %s", unpack.ErrTooLarge, units.Size(limit))
		}
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}
