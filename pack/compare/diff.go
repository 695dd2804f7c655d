package compare

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/glob"
	"github.com/hamper-archive/hamper/pack"
)

// maxListed bounds the memory of the differences, whose names come from the archive.
const maxListed = 1 << 30

// Options adjust [Diff].
type Options struct {
	// Tree should be what the archive was packed with, but its Name is not used.
	// What it leaves out is not new, and entries that match its Exclude are not
	// compared.
	Tree pack.TreeOptions
	// ContentsOnly compares types and contents, and no attributes.
	ContentsOnly bool
	// StreamName is the file with which a stream without a name is compared.
	StreamName string
	// Ignore are the paths of files that are not new, such as the archive's own.
	Ignore []string
}

// A State says how a file stands to the archive.
type State string

// The states.
const (
	Changed   State = "changed"   // in the Aspects of the Difference
	Missing   State = "missing"   // only the archive has it
	New       State = "new"       // only the directory has it
	Unchecked State = "unchecked" // either side could not be read
)

// A Difference is a file that is not known to be as the archive has it.
type Difference struct {
	Name    string // with slashes, from the directory; untrusted bytes
	State   State
	Aspects []Aspect // if Changed
	Err     error    // why it is Unchecked
}

// A Result is what [Diff] has found.
type Result struct {
	Compared    int64        // entries
	Differences []Difference // sorted by name
}

// Diff compares each entry of an archive with the file of its name in dir. Of
// entries with one name the last counts. It looks for new files in every
// directory that the archive has an entry for or below, and so in dir itself only
// if there is the entry ".".
//
// Differences are no error. With an error, such as for damage beyond repair, the
// Result has those that were found, and there may be more.
func Diff(ctx context.Context, archive Entries, dir string, o Options) (Result, error) {
	exclude, err := glob.NewSet(o.Tree.Exclude...)
	if err != nil {
		return Result{}, err
	}
	at, err := openCursors(dir, true)
	if err != nil {
		return Result{}, err
	}
	defer at.close()
	d := &differ{Options: o, cursors: at, dir: dir, held: map[string]bool{}, found: map[string]Difference{}}
	err = d.entries(ctx, &joined{Entries: archive}, exclude)
	if err == nil || errors.Is(err, format.ErrCorrupt) { // what is lost is lacking too
		err = cmp.Or(d.findNew(ctx), err)
	}
	byName := func(a, b Difference) int { return strings.Compare(a.Name, b.Name) }
	return Result{d.compared, slices.SortedFunc(maps.Values(d.found), byName)}, err
}

// A differ is one run of Diff.
type differ struct {
	Options
	*cursors
	comparer
	dir      string
	held     map[string]bool // names on disk: true with an entry, false if only above one
	tops     []string        // the names of held that have one element
	found    map[string]Difference
	listed   int // bytes that have been put into found
	compared int64
}

func (d *differ) entries(ctx context.Context, archive Entries, exclude *glob.Set) error {
	for ctx.Err() == nil {
		e, err := archive.Next()
		switch {
		case isEnd(err):
			return nil
		case err != nil:
			return err
		case e.Type == format.TypeStream && d.StreamName == "":
			return errors.New("the archive holds a stream without a name, so there is no file to compare it with")
		case e.Type == format.TypeStream:
			e.Name = d.StreamName
		}
		if e.Name = clean(e.Name); exclude.Covers(e.Name) {
			continue
		}
		d.compared++
		aspects, err := d.file(&e, archive)
		switch {
		case errors.Is(err, errMissing):
			err = d.add(Difference{Name: e.Name, State: Missing})
		case err != nil:
			err = d.add(Difference{Name: e.Name, State: Unchecked, Err: err})
		case len(aspects) > 0:
			err = d.add(Difference{Name: e.Name, State: Changed, Aspects: aspects})
		default:
			delete(d.found, e.Name)
		}
		if err != nil {
			return err
		}
	}
	return ctx.Err()
}

// clean drops needless elements. An absolute name stays one, to be refused.
func clean(name string) string {
	if strings.HasPrefix(name, "/") {
		return name
	}
	return glob.Clean(name)
}

func (d *differ) add(difference Difference) error {
	const overhead = 160
	if d.listed += len(difference.Name) + overhead; d.listed > maxListed {
		return fmt.Errorf("%w: the differences take over %d MiB of memory", format.ErrLimit, maxListed>>20)
	}
	d.found[difference.Name] = difference
	return nil
}

var errMissing = errors.New("missing")

// file returns the aspects in which a file differs from e.
func (d *differ) file(e *format.Entry, contents io.Reader) ([]Aspect, error) {
	p, err := d.files.find(e.Name, d.Tree.Dereference)
	if !errors.Is(err, errUnsafe) {
		d.hold(e.Name, !isAbsent(err))
	}
	if isAbsent(err) {
		return nil, errMissing
	} else if err != nil {
		return nil, err
	}
	var differs Aspect
	copied := false
	if e.Type == format.TypeHardLink {
		differs, copied, err = d.hardLink(&p, clean(e.Link))
	} else {
		differs, err = d.entry(&p, e, contents)
	}
	var aspects []Aspect
	if differs != "" {
		aspects = append(aspects, differs)
	}
	if err != nil || differs == Type || d.ContentsOnly || e.Type == format.TypeStream {
		return aspects, err
	}
	more, err := d.attributes(&p, e)
	if copied {
		more = append(more, HardLink)
	}
	return append(aspects, more...), err
}

// hardLink compares the file p with the entry target, whose contents have gone
// by: the file that they were compared with stands for them.
func (d *differ) hardLink(p *place, target string) (differs Aspect, copied bool, err error) {
	verdict := d.found[target]
	for _, a := range verdict.Aspects {
		if a == Type || a == Contents {
			differs = a
		}
	}
	first, err := d.targets.find(target, d.Tree.Dereference)
	checked := err == nil && d.held[target] && verdict.State != Unchecked
	switch {
	case checked && first.stat.Key().Equal(p.stat.Key()):
		return differs, false, nil
	case !checked || differs != "":
		return "", false, fmt.Errorf("it was a hard link to %.200q, which is not known to be as it was packed", target)
	}
	var contents io.Reader
	if like := &first.stat.Entry; like.Type == format.TypeSymlink {
		like.Link, err = first.dir.Readlink(first.base)
	} else if like.Type == format.TypeFile {
		f, err := first.open()
		if err != nil {
			return "", false, err
		}
		defer f.Close()
		contents = f.Bytes()
	}
	if err == nil {
		differs, err = d.entry(p, &first.stat.Entry, contents)
	}
	return differs, true, err
}
