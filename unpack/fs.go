package unpack

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"path"
	"slices"
	"time"
	"unicode/utf8"

	"github.com/hamper-archive/hamper/unpack/internal/catalog"
	"github.com/hamper-archive/hamper/unpack/internal/content"
	"github.com/hamper-archive/hamper/unpack/internal/walk"
)

// An FS is the contents of a [Source] as a read-only file system. It implements
// [fs.ReadDirFS], [fs.StatFS] and [fs.ReadLinkFS], and its files implement
// [io.Seeker] and [io.ReaderAt]. It is safe for concurrent use.
//
// A read decodes, checks and if need be heals only the blocks that it touches.
// Reading lost bytes gives a [*LostError]. If a read error caused that, the
// LostError wraps it, and the next read of those bytes tries again; once the medium gives
// more than it did, that may scan all of it anew. But names are read only by [OpenFS],
// which can be called again.
//
// Entries whose names are not [fs.ValidPath] are left out, and symbolic links
// that leave the tree lead nowhere. Of files with the same name the last counts.
// A nameless stream is called "-", and further ones "-2", "-3" and so on.
//
// The Sys method of a file's [fs.FileInfo] returns its [*format.Entry], with the
// owner and the extended attributes, or nil for a directory that has no entry. A
// hard link is described as its target is.
type FS struct {
	ctx     context.Context
	catalog *catalog.Catalog
}

// OpenFS reads the index of src into memory. The FS is usable until ctx ends or
// src is closed. A pipe is first copied to a temporary file.
//
// If some of the names are lost, OpenFS returns an FS of the rest together with
// a [*LostError].
func OpenFS(ctx context.Context, src *Source) (*FS, error) {
	if err := src.seekable(ctx); err != nil {
		return nil, err
	}
	c := catalog.New()
	lost, err := fill(ctx, src, c, c.Add)
	if err != nil {
		return nil, join(lost, err)
	}
	c.Finish()
	return &FS{ctx, c}, join(lost)
}

// fill tells a catalog where the blocks of src lie, and gives add the entries.
func fill(ctx context.Context, src *Source, c *catalog.Catalog, add func(*walk.Piece) error) (*LostError, error) {
	return job{
		Options: walk.Options{Indexed: true, Piece: add, Locate: c.Locate}, partial: true, before: c.Begin,
		began: func(p *pass) { c.SetInput(opening{p, ctx, src}) },
	}.run(ctx, src)
}

// An opening is a [catalog.Input].
type opening struct {
	*pass
	ctx context.Context
	src *Source
}

func (o opening) End() { o.src.end(o.pass) }

func (o opening) Reopen(c *catalog.Catalog) {
	_, _ = fill(o.ctx, o.src, c, func(*walk.Piece) error { return nil }) // What it lacks is read from the first opening.
}

func (f *FS) find(op, name string, follow bool) (fileInfo, error) {
	n, err := f.catalog.Find(name, follow)
	if err != nil {
		return fileInfo{}, &fs.PathError{Op: op, Path: name, Err: err}
	}
	return fileInfo{f, path.Dir(name), path.Base(name), n}, nil
}

// Open opens a file or directory, following symbolic links.
func (f *FS) Open(name string) (fs.File, error) {
	info, err := f.find("open", name, true)
	if err != nil {
		return nil, err
	}
	if info.IsDir() {
		return &openDir{info, name, validChildren(info.node)}, nil
	}
	return &openFile{io.NewSectionReader(contents{f, info.node, name}, 0, info.Size()), info}, nil
}

// Stat describes a file, following symbolic links.
func (f *FS) Stat(name string) (fs.FileInfo, error) { return f.stat("stat", name, true) }

// Lstat describes a file, or a symbolic link itself.
func (f *FS) Lstat(name string) (fs.FileInfo, error) { return f.stat("lstat", name, false) }

func (f *FS) stat(op, name string, follow bool) (fs.FileInfo, error) {
	info, err := f.find(op, name, follow)
	if err != nil {
		return nil, err
	}
	return info, nil
}

// ReadLink returns the target of a symbolic link.
func (f *FS) ReadLink(name string) (string, error) {
	info, err := f.find("readlink", name, false)
	if err != nil {
		return "", err
	}
	if info.node.Link == "" {
		return "", &fs.PathError{Op: "readlink", Path: name, Err: fs.ErrInvalid}
	}
	return info.node.Link, nil
}

// ReadDir returns the entries of a directory, sorted by name.
func (f *FS) ReadDir(name string) ([]fs.DirEntry, error) {
	info, err := f.find("readdir", name, true)
	if err != nil {
		return nil, err
	}
	if !info.IsDir() {
		return nil, &fs.PathError{Op: "readdir", Path: name, Err: errors.New("not a directory")}
	}
	return f.dirEntries(name, validChildren(info.node)), nil
}

// validChildren returns the children of a directory whose names are UTF-8.
func validChildren(dir *catalog.Node) []catalog.Child {
	return slices.DeleteFunc(slices.Clone(dir.Children), func(c catalog.Child) bool { return !utf8.ValidString(c.Name) })
}

func (f *FS) dirEntries(dir string, children []catalog.Child) []fs.DirEntry {
	entries := make([]fs.DirEntry, len(children))
	for i, c := range children {
		entries[i] = fs.FileInfoToDirEntry(fileInfo{f, dir, c.Name, c.Node})
	}
	return entries
}

type fileInfo struct {
	fs        *FS
	dir, name string
	node      *catalog.Node
}

func (i fileInfo) Name() string       { return i.name }
func (i fileInfo) Size() int64        { return i.node.Size }
func (i fileInfo) Mode() fs.FileMode  { return i.node.Mode }
func (i fileInfo) ModTime() time.Time { return i.node.ModTime }
func (i fileInfo) IsDir() bool        { return i.node.Mode.IsDir() }

func (i fileInfo) Sys() any {
	if i.node.Implied() {
		return nil
	}
	return i.node.Entry(path.Join(i.dir, i.name))
}

// Catalog implements [catalog.View].
func (i fileInfo) Catalog() *catalog.Catalog { return i.fs.catalog }

// ReadError implements [catalog.View].
func (fileInfo) ReadError(name string, err error) error { return readError(name, err) }

type contents struct {
	fs   *FS
	node *catalog.Node
	name string
}

func (c contents) ReadAt(p []byte, off int64) (n int, err error) {
	if err = c.fs.ctx.Err(); err == nil {
		n, err = c.node.ReadAt(p, off)
	}
	if err == nil || err == io.EOF { //nolint:errorlint // a read error may wrap it
		return n, err
	}
	return n, &fs.PathError{Op: "read", Path: c.name, Err: readError(c.name, err)}
}

// readError turns a hole in the named file into the error for its loss.
func readError(name string, err error) error {
	if hole, ok := errors.AsType[*content.HoleError](err); ok {
		return lossOf(name, hole.Err, hole.Invalid)
	}
	return err
}

type openFile struct {
	*io.SectionReader
	info fileInfo
}

func (f *openFile) Stat() (fs.FileInfo, error) { return f.info, nil }
func (f *openFile) Close() error               { return nil }

type openDir struct {
	info fileInfo
	name string
	rest []catalog.Child
}

func (d *openDir) Stat() (fs.FileInfo, error) { return d.info, nil }
func (d *openDir) Close() error               { return nil }

func (d *openDir) Read([]byte) (int, error) {
	return 0, &fs.PathError{Op: "read", Path: d.name, Err: errors.New("is a directory")}
}

func (d *openDir) ReadDir(n int) ([]fs.DirEntry, error) {
	if n > 0 && len(d.rest) == 0 {
		return nil, io.EOF
	}
	if n <= 0 || n > len(d.rest) {
		n = len(d.rest)
	}
	entries := d.info.fs.dirEntries(d.name, d.rest[:n])
	d.rest = d.rest[n:]
	return entries, nil
}
