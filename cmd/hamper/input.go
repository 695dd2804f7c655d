package main

import (
	"bytes"
	"context"
	"errors"
	"io"
	"io/fs"
	"os"

	"golang.org/x/term"

	"github.com/hamper-archive/hamper/cmd/hamper/internal/interrupt"
	"github.com/hamper-archive/hamper/cmd/hamper/internal/report"
	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/pack/foreign"
	"github.com/hamper-archive/hamper/unpack"
)

// An input is an operand that is open for reading: a file, a pipe or a device.
type input struct {
	operand string
	file    *os.File
	info    fs.FileInfo
	start   int64     // where a regular file or a disk was when hamper got it
	reader  io.Reader // of the bytes not yet consumed
}

// label is how messages call an operand.
func label(operand string) string {
	if operand == "-" {
		return "stdin"
	}
	return operand
}

func isTerminal(f *os.File) bool { return term.IsTerminal(int(f.Fd())) }

// isShared reports whether what passes through f may be on the screen: it is
// the terminal, or a pipe from or to a program, such as tar -v or less.
func isShared(f *os.File) bool {
	info, err := f.Stat()
	return err != nil || info.Mode().Type() == fs.ModeNamedPipe || isTerminal(f)
}

// openInput opens an operand, of which "-" is standard input. It may block on
// a FIFO, and so comes before any file is made.
func openInput(operand string) (*input, error) {
	in := &input{operand: operand, file: os.Stdin}
	var err error
	if operand != "-" {
		if in.file, err = os.Open(operand); err != nil {
			return nil, err
		}
	}
	in.reader = in.file
	if in.info, err = in.file.Stat(); err == nil && in.info.IsDir() {
		err = errors.New("is a directory")
	} else if err == nil && (in.info.Mode().IsRegular() || in.info.Mode().Type() == fs.ModeDevice) {
		in.start, err = in.file.Seek(0, io.SeekCurrent)
	}
	if err != nil {
		in.close()
		return nil, err
	}
	return in, nil
}

func (in *input) close() {
	if in.file != os.Stdin {
		in.file.Close()
	}
}

// size is the number of bytes in the input, or -1 if that is unknown.
func (in *input) size() int64 {
	if !in.info.Mode().IsRegular() {
		return -1
	}
	return in.info.Size() - in.start
}

// stream returns the input's bytes. Reading them gives up when ctx is done.
func (in *input) stream(ctx context.Context, progress func(int64)) io.Reader {
	if in.size() < 0 {
		return meter{ctx, interrupt.Reader(ctx, in.reader), progress}
	}
	return meter{ctx, in.reader, progress}
}

type meter struct {
	ctx      context.Context
	r        io.Reader
	progress func(int64) // may be nil
}

func (m meter) Read(p []byte) (int, error) {
	if err := m.ctx.Err(); err != nil {
		return 0, err
	}
	n, err := m.r.Read(p)
	if m.progress != nil {
		m.progress(int64(n))
	}
	return n, err
}

// An archive is an input that is to be decoded.
type archive struct {
	operand string
	in      *input // nil for volumes that are named by their common base
	foreign foreign.Format
	bare    bool           // it begins as an archive without protection does
	inPart  bool           // it is read only in part, and the rest may be beyond repair
	met     unpack.Healing // the damage that the latest pass met
	shared  bool           // with --rm, or after verifying has found damage: that pass has shown other data in the file
}

func (a *archive) close() {
	if a.in != nil {
		a.in.close()
	}
}

// piped reports whether the archive can be read only once.
func (a *archive) piped() bool {
	return a.in != nil && a.in.size() < 0 && a.in.info.Mode().Type() != fs.ModeDevice
}

// openArchive opens an operand and finds out whether it is foreign.
func (j *job) openArchive(operand string) (*archive, error) {
	a := &archive{operand: operand}
	in, err := openInput(operand)
	if errors.Is(err, fs.ErrNotExist) && len(volumesOf(operand)) > 0 {
		return a, nil
	} else if err != nil {
		return nil, err
	}
	a.in = in
	if (a.piped() || operand == "-") && j.flags.IsSet("mapfile") {
		err = usageError("--mapfile needs the archive as a named file, not a pipe")
	} else if !j.force && isTerminal(in.file) {
		err = errors.New("an archive is not read from a terminal; name a file, or see hamper --help")
	} else {
		err = j.sniff(a)
	}
	if err != nil {
		a.close()
		return nil, err
	}
	return a, nil
}

func (a *archive) detect(head []byte) {
	a.foreign, a.bare = foreign.Detect(head), bytes.HasPrefix(head, []byte(format.BlockMagic))
}

func (j *job) sniff(a *archive) error {
	head := make([]byte, foreign.HeadSize)
	if a.piped() {
		n, err := io.ReadFull(a.in.stream(j.ctx, nil), head)
		a.detect(head[:n])
		if err == nil {
			a.in.reader = io.MultiReader(bytes.NewReader(head), a.in.reader)
		} else if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
			a.in.reader, err = bytes.NewReader(head[:n]), nil
		}
		return err
	}
	if j.flags.IsSet("mapfile") {
		return nil // The first sector may be one that must not be read.
	}
	n, _ := a.in.file.ReadAt(head, a.in.start) // An unreadable start is damage like any other.
	a.detect(head[:n])
	if a.foreign != "" && hasOwnSuffix(a.operand) {
		// Damage can make an archive begin like anything.
		if _, err := j.survey(a, unpack.DescribeOptions{}); !errors.Is(err, format.ErrNotArchive) {
			a.foreign = ""
		}
	}
	return nil
}

// source starts a pass over the archive.
func (j *job) source(a *archive, copies ...string) (*unpack.Source, error) {
	return j.sourceBy(unpack.Open, a, copies)
}

// sourceBy is source, with the function that opens a named file.
func (j *job) sourceBy(open func(string, unpack.SourceOptions) (*unpack.Source, error), a *archive, copies []string) (src *unpack.Source, err error) {
	id, err := j.id("archive")
	switch {
	case err != nil:
	case j.flags.Int("retries") < 0:
		err = usageError("--retries takes a number from 0 on")
	case a.piped():
		src = unpack.NewPipeSource(a.in.stream(j.ctx, j.stderr.Add))
	case a.operand == "-":
		src, err = unpack.NewFileSource(a.in.file, j.stderr.Add)
	default:
		src, err = open(a.operand, unpack.SourceOptions{Mapfile: j.flags.String("mapfile"), Copies: copies, Progress: j.stderr.Add})
	}
	if err != nil {
		return nil, err
	}
	j.unlock(src, a.operand)
	src.OnMending(func(done, total int64) { j.stderr.Detour("mending", done, total) })
	if id != nil {
		src.Choose(*id)
	}
	if j.flags.IsSet("retries") {
		src.SetRetries(j.flags.Int("retries"))
	}
	return src, nil
}

// scan makes one pass over the archive, under a progress bar.
func (j *job) scan(a *archive, pass func(*unpack.Source) error, copies ...string) error {
	if a.foreign != "" {
		return errors.New("not a hamper archive, but a " + string(a.foreign) + " file; hamper -d decodes it")
	}
	src, err := j.source(a, copies...)
	if err != nil {
		return err
	}
	defer src.Close()
	defer j.bar(label(a.operand), src.Size())()
	err = pass(src)
	a.met, j.mayMerge = src.Healed(), !a.bare && len(copies) == 0
	a.shared = err == nil && j.removing() && (a.met.ForeignBytes > 0 || src.HoldsOtherData())
	return err
}

// read is like scan, and then says what was healed.
func (j *job) read(a *archive, pass func(*unpack.Source) error) error {
	err := j.scan(a, pass)
	met := a.met
	if err != nil { // A pass that has failed cannot tell which lost sectors it would not have needed.
		met.SectorsLost = met.SectorsRebuilt
	}
	if line := report.Damage(met, errors.Is(err, unpack.ErrLost), a.inPart); line != "" && j.ctx.Err() == nil && !isKeyError(err) {
		j.note(label(a.operand), line)
	}
	return err
}

// survey describes the archive from its index, without a word to the user.
func (j *job) survey(a *archive, o unpack.DescribeOptions) ([]unpack.Info, error) {
	src, err := j.source(a)
	if err != nil {
		return nil, err
	}
	defer src.Close()
	return unpack.Describe(j.ctx, src, o)
}

// withArchive opens an operand for work, and reports work's error under its name.
func (j *job) withArchive(operand string, work func(*archive) error) error {
	losses := j.losses
	a, err := j.openArchive(operand)
	if err == nil {
		defer a.close()
		err = work(a)
	}
	if statusOf(err) == exitUsage {
		return err
	}
	if j.fail(label(operand), err); a != nil && (a.met.SectorsLost > 0 || j.losses > losses) && j.ctx.Err() == nil {
		j.nameMissingVolumes(a)
	}
	return nil
}
