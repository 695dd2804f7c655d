package sector

import (
	"cmp"
	"slices"
	"sync"

	"github.com/hamper-archive/hamper/format/sector/internal/extent"
	"github.com/hamper-archive/hamper/format/sector/internal/surface"
	"github.com/hamper-archive/hamper/format/spool"
)

// An unreadText is armor in a file that was decoded while some of it was unreadable. Decoding
// need not keep addresses across the gap, so all of it is decoded anew when a read error has passed.
type unreadText struct {
	outer *Medium
	text  extent.Extent

	mu      sync.Mutex
	decoded *spool.Buffer // nil until it has been decoded anew
	inner   *Medium
	streams []*Stream
}

// unreadIn returns the unreadText of some armor that has just been decoded, or nil if all was readable.
func (m *Medium) unreadIn(text extent.Extent) *unreadText {
	if m.outer != nil || m.files == nil {
		return m.unread
	} else if bad, _ := m.files.surface.Unreadable(); bad.Shared(text) == 0 {
		return nil
	}
	t := &unreadText{outer: m, text: text}
	m.closeLater(t)
	return t
}

// retry is for a stream that has lost bytes at off. It gives read the same archive from the latest decoding, and
// if read reports failure, from a new one, provided that the medium now has more. It reports whether read has succeeded.
func (t *unreadText) retry(s *Stream, off int64, read func(*Stream) bool) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	succeeds := func() bool {
		same := t.sameAs(s)
		return same != nil && read(same)
	}
	return succeeds() || t.regain(s, off) && t.decode() && succeeds()
}

// sameAs returns the stream of the latest decoding that has the archive of s, or nil.
func (t *unreadText) sameAs(s *Stream) *Stream {
	same := slices.DeleteFunc(slices.Clone(t.streams), func(o *Stream) bool {
		return o.found.Kind != s.found.Kind || o.found.Identity != s.found.Identity || s.Length() != 0 && o.Length() != s.Length()
	})
	if len(same) == 0 {
		return nil
	}
	return slices.MinFunc(same, func(a, b *Stream) int { return cmp.Compare(distance(a.start, s.start), distance(b.start, s.start)) })
}

func distance(a, b int64) int64 { return max(a-b, b-a) }

// regain asks for the unreadable page that is nearest to an offset of a stream, and only if that comes,
// for the others: each attempt can cost a failing drive seconds. It reports whether it has come.
func (t *unreadText) regain(s *Stream, off int64) bool {
	in := t.outer.files.surface
	bad, _ := in.Unreadable()
	if bad = bad.Within(t.text); len(bad) == 0 {
		return t.decoded == nil // Another reader has had them since.
	}
	if s.archive != nil {
		l := s.archive.Layout()
		off = l.Position(off/l.Payload()) * l.Size()
	}
	address := t.text.Start + int64(float64(s.start+off)/float64(s.m.files.copies[0].End)*float64(t.text.Size()))
	nearestIn := func(e extent.Extent) int64 { return min(max(address, e.Start), e.End-1) }
	e := slices.MinFunc(bad, func(a, b extent.Extent) int {
		return cmp.Compare(distance(nearestIn(a), address), distance(nearestIn(b), address))
	})
	if at := nearestIn(e); !in.Regain(extent.Set{extent.Of(at-at%surface.PageSize, surface.PageSize).Clip(e)}) {
		return false
	}
	bad, _ = in.Unreadable()
	in.Regain(bad.Within(t.text))
	return true
}

// decode replaces the latest decoding, and reports whether it could.
func (t *unreadText) decode() bool {
	decoded := new(spool.Buffer)
	inner, err := t.outer.openText(t.outer.textAt(t.text), true, decoded)
	if err != nil {
		decoded.Close()
		return false
	}
	t.release()
	t.decoded, t.inner, t.streams = decoded, inner, nil
	for s, err := inner.Next(); err == nil; s, err = inner.Next() {
		t.streams = append(t.streams, s)
	}
	return true
}

func (t *unreadText) release() {
	if t.decoded != nil {
		t.inner.Close()
		t.decoded.Close()
	}
}

// Close frees the latest decoding.
func (t *unreadText) Close() error {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.release()
	t.decoded, t.streams = nil, nil
	return nil
}
