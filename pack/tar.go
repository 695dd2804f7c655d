package pack

import (
	"cmp"
	"errors"
	"fmt"
	"io"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/glob"
	"github.com/hamper-archive/hamper/pack/internal/tarin"
)

// AddTar adds the members of a tar archive in the V7, ustar, GNU or pax format,
// which gzip, zstd or bzip2 may have compressed. Sparse files stay sparse.
// Names lose a leading slash and "." elements. A member that the format cannot
// hold is a [Warning]; a damaged or truncated tar archive is an error.
//
// Members that match exclude, as in [TreeOptions], are left out. A hard link to
// one of them cannot be kept, and is a Warning.
func (w *Writer) AddTar(r io.Reader, exclude ...string) error {
	if err := w.check(); err != nil {
		return err
	}
	if patterns, err := parseExclude(exclude); err != nil {
		w.fail(err)
	} else if err := w.addTar(r, patterns); err != nil {
		w.fail(fmt.Errorf("reading tar: %w", err))
	}
	return w.err
}

func (w *Writer) addTar(r io.Reader, exclude *glob.Set) error {
	in, err := tarin.NewReader(r)
	if err != nil {
		return err
	}
	for w.check() == nil {
		m, err := in.Next()
		if err == io.EOF { //nolint:errorlint // only io.EOF itself is a clean end
			break
		}
		if err != nil {
			return err
		}
		if exclude.Covers(m.Name) {
			continue
		}
		if m.Type == format.TypeHardLink && exclude.Covers(m.Link) {
			m.Fault = fmt.Errorf("it is a hard link to %q, which is excluded", m.Link)
		}
		if fault := cmp.Or(m.Fault, m.Check()); fault != nil {
			w.warn(m.Name, leftOut(fault), true)
			continue
		}
		if m.Remark != nil {
			w.warn(m.Name, m.Remark, false)
		}
		var contents io.Reader = in
		if !m.Type.HasContent() {
			contents = empty{}
		}
		if fault := w.add(&m.Entry, contents); fault != nil {
			return fmt.Errorf("member %q: %w", m.Name, fault)
		}
	}
	if in.Unterminated {
		w.warn("", errors.New("the tar archive has no end marker, and may have been cut short"), false)
	}
	if in.Concatenated {
		w.warn("", leftOut(errors.New("another tar archive follows the end of the first")), true)
	}
	return nil
}
