package target

import (
	"bytes"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/unpack"
)

// A sandbox is a destination so deep in a temporary directory that even an
// extractor without any check could not get out of that directory. So a
// finding harms nothing.
type sandbox struct {
	root    string
	outside string // the destination's parent, which holds the file "victim"
	dest    string
}

// sandboxDepth is how many steps up from the destination stay in the sandbox.
const sandboxDepth = 6

func newSandbox(root string) sandbox {
	s := sandbox{root: root, outside: filepath.Join(root, strings.Repeat("u/", sandboxDepth-1))}
	s.dest = filepath.Join(s.outside, "dest")
	succeed(os.MkdirAll(filepath.Join(s.dest, "dir"), 0o700))
	succeed(os.WriteFile(filepath.Join(s.outside, "victim"), []byte("victim"), 0o600))
	succeed(os.WriteFile(filepath.Join(s.dest, "old"), []byte("old"), 0o600))
	// Links that lead out, where the system has them.
	_ = os.Symlink(s.outside, filepath.Join(s.dest, "out"))
	_ = os.Symlink(filepath.Join(s.outside, "victim"), filepath.Join(s.dest, "soft"))
	return s
}

// holds reports whether no use of these names could lead out of the sandbox.
// Absolute ones start one level above the destination, and a hard link can move
// a symbolic link to where its steps up count again.
func (s sandbox) holds(members []member) bool {
	ups, copies := 0, 1
	for _, m := range members {
		ups += strings.Count(m.Name, "..") + strings.Count(m.Link, "..")
		if m.Type == format.TypeHardLink {
			copies++
		}
	}
	return 1+ups*copies <= sandboxDepth
}

// survey describes everything outside the destination.
func (s sandbox) survey() map[string]string {
	found := make(map[string]string)
	succeed(filepath.WalkDir(s.root, func(path string, d fs.DirEntry, err error) error {
		if err != nil || path == s.dest {
			return fs.SkipDir
		}
		info := must(d.Info())
		found[path] = fmt.Sprint(info.Mode(), info.Size(), info.ModTime().UnixNano())
		return nil
	}))
	return found
}

func (s sandbox) readName(in *input) string {
	shape := in.byte()
	var elements []string
	for range 1 + shape&3 {
		elements = append(elements, pick(in, "a", "b", "c", "dir", "old", "out", "soft", "victim", "..", ".", "", "A", "dest", "a.broken", "\x1b[2J", strings.Repeat("n", 256)))
	}
	if name := strings.Join(elements, "/"); shape&0x1C != 0x1C && name != "" && name[0] != '/' {
		return name
	}
	return s.outside + "/" + strings.Join(elements, "/")
}

func (s sandbox) readMember(in *input, number byte) member {
	m := member{Entry: format.Entry{Type: format.Type(in.below(8)), ModTime: time.Unix(1e9, 0)}}
	extras := in.byte()
	m.SetUnixMode([]uint32{0o755, 0o644, 0, 0o7777}[extras&3])
	if extras&4 != 0 {
		m.Owner, m.Xattrs = format.Owner{UID: 1234, GID: 1234, User: "nobody"}, []format.Xattr{{Name: "user.a", Value: "1"}}
	}
	if m.Type != format.TypeStream {
		m.Name = s.readName(in)
	}
	if m.Type == format.TypeSymlink || m.Type == format.TypeHardLink {
		m.Link = s.readName(in)
	}
	if m.Type.HasContent() {
		m.content = noise(number, int(extras>>4)*200)
		if m.Sparse = extras&8 != 0 && m.Type == format.TypeFile && len(m.content) > 0; m.Sparse {
			m.Extents = []format.Extent{{Offset: 5000, Length: int64(len(m.content))}}
			m.content = slices.Concat(make([]byte, 5000), m.content, make([]byte, 9))
		}
		m.Size = int64(len(m.content))
	}
	return m
}

// extract unpacks entries with hostile names and links, from an archive that
// may be damaged, into a destination that has links of its own.
func extract(data []byte) (accepted bool) {
	inTempDir(func(root string) {
		in, s := input(data), newSandbox(root)
		flags, hole := in.byte(), int(in.byte())
		o := unpack.ExtractOptions{
			Overwrite: flags&1 != 0, KeepBroken: flags&2 != 0, StripComponents: int(flags >> 2 & 1), Threads: 1 + int(flags>>3&1),
			StreamName: "stream", MaxSize: maxOutput, Sync: flags&64 != 0, Progress: func(int64) {}, Visit: func(format.Entry) {},
			Warn: func(w unpack.Warning) { requirePrintable(w.Err) },
		}
		if flags&16 != 0 {
			o.Members, o.Exclude = []string{"a", "b/**", "{c,dir}"}, []string{"A"}
		}
		var members []member
		for len(in) > 0 && len(members) < 12 {
			members = append(members, s.readMember(&in, byte(len(members))))
		}
		if !s.holds(members) {
			return
		}
		archive := packed(format.ID{1}, "store", members)
		if hole > 0 {
			rest := archive[len(archive)*hole/256:]
			clear(rest[:min(len(rest), 100)])
		}
		open := fileSource
		if flags&32 != 0 {
			open = pipeSource
		}
		before := s.survey()
		_, err := with(open(archive), func(src *unpack.Source) (unpack.Stats, error) { return unpack.Extract(ctx, src, s.dest, o) })
		require(maps.Equal(before, s.survey()), "something outside the destination was changed")
		s.checkFiles(members, err == nil && flags&(4|16) == 0)
		accepted = err == nil
	})
	return accepted
}

// checkFiles makes sure that every file in the destination is a whole member.
// If all were to be extracted, each plainly named one must be there.
func (s sandbox) checkFiles(members []member, all bool) {
	unlock(s.dest)
	victim := must(os.Stat(filepath.Join(s.outside, "victim")))
	succeed(filepath.WalkDir(s.dest, func(path string, d fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		info := must(d.Info())
		require(info.Mode()&fs.ModeDevice == 0, "%q is a device", path)
		if !info.Mode().IsRegular() {
			return nil
		}
		require(!os.SameFile(info, victim), "%q is a hard link to a file outside", path)
		require(info.Mode()&(fs.ModeSetuid|fs.ModeSetgid) == 0, "%q has the mode %v", path, info.Mode())
		succeed(os.Chmod(path, 0o600))
		content := must(os.ReadFile(path))
		whole := slices.ContainsFunc(members, func(m member) bool { return m.Type.HasContent() && bytes.Equal(m.content, content) })
		require(whole || string(content) == "old" || d.Name() == "stream" || strings.Contains(d.Name(), ".broken"), "%q is no member of the archive", path)
		return nil
	}))
	for _, m := range members {
		if _, ok := (reading{members: members}).only(m.Name); ok && all && m.Type == format.TypeFile && fs.ValidPath(m.Name) {
			content, err := os.ReadFile(filepath.Join(s.dest, m.Name))
			require(err == nil && bytes.Equal(content, m.content), "success, and %q is missing or wrong: %v", m.Name, err)
		}
	}
}

func extractSeeds() (seeds [][]byte) {
	const file, dir, symlink, hardlink, fifo, device, stream = 0, 1, 2, 3, 4, 5, 7
	const a, b, c, old, out, soft, victim, up = 0, 1, 2, 4, 5, 6, 7, 8
	tree := []byte{dir, 2, 0, a, file, 0x94, 1, a, b, file, 0x39, 0, b, symlink, 0, 1, a, c, 0, b, hardlink, 0, 0, c, 1, a, b, fifo, 1, 1, a, a}
	for _, flags := range []byte{0, 1, 2, 4, 8, 9, 32, 33, 41, 64} {
		seeds = append(seeds, append([]byte{flags, 0}, tree...))
	}
	return append(seeds,
		append([]byte{2, 70}, tree...), append([]byte{16, 0}, tree...),
		[]byte{0, 0, stream, 0x11, stream, 0x21}, []byte{2, 110, stream, 0xF1, stream, 0xF1}, []byte{34, 120, file, 0xF1, 0, a, file, 0xF9, 0, b},
		[]byte{1, 0, file, 0x11, 0, old, file, 0x11, 0, soft},
		[]byte{1, 0, file, 0x13, 1, up, victim, file, 0x11, 0x1C, victim, device, 1, 0, a},
		[]byte{1, 0, symlink, 0, 0, a, 0, up, file, 0x11, 1, a, victim, dir, 3, 0, a},
		[]byte{1, 0, file, 0x11, 1, out, victim, hardlink, 0, 0, a, 1, up, victim, hardlink, 0, 0, b, 0, soft},
	)
}
