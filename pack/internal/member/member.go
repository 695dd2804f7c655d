// Package member is what the readers of other programs' archives have in common.
package member

import (
	"cmp"
	"io"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/glob"
)

// A Member is a member of such an archive, as an entry.
type Member struct {
	format.Entry
	Fault   error   // why it cannot be converted; then only Name is valid
	Remarks []error // what the conversion loses
}

// Remark notes something that the conversion loses.
func (m *Member) Remark(err error) { m.Remarks = append(m.Remarks, err) }

// A Reader gives members one after the other.
type Reader interface {
	// Next returns the next member, or io.EOF.
	Next() (Member, error)
	// Read reads the stored bytes of the current member, without its holes.
	io.Reader
}

// Clean drops empty and "." elements, and with them a leading slash. It keeps
// "..", for the extractor to refuse as tar would.
func Clean(name string) string { return cmp.Or(glob.Clean(name), ".") }
