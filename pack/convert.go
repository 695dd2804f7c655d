package pack

import (
	"cmp"
	"errors"
	"fmt"
	"io"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/glob"
	"github.com/hamper-archive/hamper/pack/internal/member"
	"github.com/hamper-archive/hamper/pack/internal/tarin"
	"github.com/hamper-archive/hamper/pack/internal/zipin"
)

// AddTar adds the members of a tar archive in the V7, ustar, GNU or pax format,
// which gzip, zstd, bzip2, xz or compress may have compressed. Sparse files stay
// sparse, and POSIX ACLs become the attributes in which Linux keeps them. Names
// lose a leading slash and "." elements. What the format cannot hold is a
// [Warning]; a damaged or truncated tar archive is an error.
//
// Members that match exclude, as in [TreeOptions], are left out. A hard link to
// one of them cannot be kept, and is a Warning.
func (w *Writer) AddTar(r io.Reader, exclude ...string) error {
	if err := w.check(); err != nil {
		return err
	}
	in, err := tarin.NewReader(r, tarin.Options{
		MaxWindow: w.options.MaxWindow, Lookup: w.tree.owners.number,
		Warn: func(err error, incomplete bool) { w.warn("", err, incomplete) },
	})
	if err == nil {
		defer in.Close()
		err = w.addMembers(in, exclude, func(name string, fault error) error { return fmt.Errorf("member %q: %w", name, fault) })
	}
	if err != nil {
		w.fail(fmt.Errorf("reading tar: %w", err))
	}
	return w.err
}

// AddZip adds the members of the zip archive in the size bytes of r, but for
// those that match exclude. Names are cleaned as by [Writer.AddTar], and turned
// from code page 437 into UTF-8 where need be. A time without a zone is local.
//
// A member that is damaged or encrypted, or compressed by another method than
// deflate, bzip2, zstd or xz, is a [Warning], and is left out.
func (w *Writer) AddZip(r io.ReaderAt, size int64, exclude ...string) error {
	if err := w.check(); err != nil {
		return err
	}
	in, err := zipin.NewReader(r, size, w.options.MaxWindow)
	if err == nil {
		defer in.Close()
		if in.Comment != "" {
			w.warn("", errors.New("the zip archive's comment is left out"), false)
		}
		err = w.addMembers(in, exclude, func(name string, fault error) error {
			w.warn(name, leftOut(fault), true)
			return nil
		})
	}
	if err != nil {
		w.fail(fmt.Errorf("reading zip: %w", err))
	}
	return w.err
}

// addMembers adds the members of another program's archive. If the contents of
// one cannot be read, it goes on only if unreadable returns nil.
func (w *Writer) addMembers(in member.Reader, patterns []string, unreadable func(name string, fault error) error) error {
	exclude, err := glob.NewSet(patterns...)
	for err == nil && w.check() == nil {
		var m member.Member
		if m, err = in.Next(); err == io.EOF { //nolint:errorlint // only io.EOF itself is a clean end
			return nil
		}
		if err != nil || exclude.Covers(m.Name) {
			continue
		}
		if m.Type == format.TypeHardLink && exclude.Covers(m.Link) {
			m.Fault = fmt.Errorf("it is a hard link to %q, which is excluded", m.Link)
		}
		if fault := cmp.Or(m.Fault, m.Check()); fault != nil {
			if len(m.Name) > format.MaxNameLength {
				m.Name = m.Name[:200] + "..."
			}
			w.warn(m.Name, leftOut(fault), true)
			continue
		}
		for _, remark := range m.Remarks {
			w.warn(m.Name, remark, false)
		}
		var contents io.Reader = in
		if !m.Type.HasContent() {
			contents = empty{}
		}
		if fault := w.add(&m.Entry, contents); fault != nil {
			err = unreadable(m.Name, fault)
		}
	}
	return err
}
