package spec

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/spec/reference"
	"github.com/hamper-archive/hamper/unpack"
)

func classOf(err error) string {
	for _, c := range []struct {
		class              string
		reference, product error
	}{
		{notArchive, reference.ErrNotArchive, format.ErrNotArchive},
		{newer, reference.ErrVersion, format.ErrVersion},
		{unsupported, reference.ErrUnsupported, format.ErrUnsupported},
		{limit, reference.ErrLimit, format.ErrLimit},
		{noKey, reference.ErrNoKey, format.ErrNoKey},
		{wrongKey, reference.ErrWrongKey, format.ErrWrongKey},
		{notEncrypted, reference.ErrNotEncrypted, format.ErrNotEncrypted},
		{ambiguous, reference.ErrAmbiguous, unpack.ErrAmbiguous},
		{lost, reference.ErrLost, unpack.ErrLost},
		{corrupt, reference.ErrCorrupt, format.ErrCorrupt},
		{success, nil, nil},
	} {
		if errors.Is(err, c.reference) || errors.Is(err, c.product) {
			return c.class
		}
	}
	return "no class"
}

func readWithReference(files ...[]byte) ([]entry, error) { return keys{}.readWithReference(files...) }

// given returns src with the keys, and the chosen id.
func (k keys) given(src *unpack.Source) *unpack.Source {
	src.UseKeys(&unpack.Keys{Identities: k.identities()})
	if id := k.chosen(); id != nil {
		src.Choose(*id)
	}
	return src
}

func (k keys) readWithReference(files ...[]byte) (entries []entry, err error) {
	archives, err := reference.Options{Identities: k.identities(), ID: k.chosen()}.Decode(1<<28, files...)
	for _, a := range archives {
		for _, e := range a.Entries {
			out := entry{
				Type: e.Type, Name: escape(e.Name), Mode: fmt.Sprintf("%04o", e.Mode),
				Seconds: e.Seconds, Nanoseconds: e.Nanoseconds,
				UID: e.UID, GID: e.GID, User: escape(e.User), Group: escape(e.Group),
				Link: escape(e.Link), Major: e.Major, Minor: e.Minor, Size: e.Size,
			}
			for _, a := range e.Attributes {
				out.setAttribute(a.Name, a.Value)
			}
			if e.Size <= maxHashed {
				out.setContents(withHoles(e))
			}
			entries = append(entries, out)
		}
	}
	return entries, err
}

func withHoles(e reference.Entry) []byte {
	if !e.Sparse {
		return e.Data
	}
	b := make([]byte, e.Size)
	for _, x := range e.Extents {
		e.Data = e.Data[copy(b[x.Offset:][:x.Length], e.Data):]
	}
	return b
}

// describe gives the manifest's form of a product's entry, but for the contents.
func describe(e format.Entry) entry {
	out := entry{
		Type: []string{"file", "dir", "symlink", "hardlink", "fifo", "chardev", "blockdev", "stream"}[e.Type],
		Name: escape(e.Name), Mode: fmt.Sprintf("%04o", e.UnixMode()),
		Seconds: e.ModTime.Unix(), Nanoseconds: int64(e.ModTime.Nanosecond()),
		UID: e.Owner.UID, GID: e.Owner.GID, User: escape(e.Owner.User), Group: escape(e.Owner.Group),
		Link: escape(e.Link), Major: e.Major, Minor: e.Minor, Size: e.Size,
	}
	for _, a := range e.Xattrs {
		out.setAttribute(a.Name, a.Value)
	}
	return out
}

func readWithProduct(ctx context.Context, src *unpack.Source) (entries []entry, err error) {
	defer src.Close()
	r := unpack.NewReader(ctx, src)
	defer r.Close()
	for {
		e, err := r.Next()
		if errors.Is(err, io.EOF) {
			return entries, nil
		} else if err != nil {
			return nil, err
		}
		out := describe(e)
		if e.Size <= maxHashed {
			b, err := io.ReadAll(r)
			if err != nil {
				continue // withdrawn, or else Next will fail in the end
			}
			out.setContents(b)
		}
		entries = append(entries, out)
	}
}

// verifyWithProduct returns the worst state of the archives, and the error that
// reading them would give.
func verifyWithProduct(ctx context.Context, src *unpack.Source) (worst unpack.State, err error) {
	defer src.Close()
	reports, err := unpack.Verify(ctx, src)
	for _, r := range reports {
		if worst = max(worst, r.State); r.Lost != nil {
			err = errors.Join(err, r.Lost)
		}
	}
	return worst, err
}
