package main

import (
	"errors"
	"io/fs"
	"os"
	"slices"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/osdir"
)

// No output is open to anyone who could not read its input. The methods here
// choose the attributes that see to that.

// like gives the output the owner, group, permissions, ACL and time of the file
// that it is made from, as gzip does. Of a directory or of standard input it takes
// what [output.within] takes.
func (o output) like(path string) output {
	a, err := osdir.ReadAttrs(path)
	if path == "-" || err != nil || !a.Mode.IsRegular() {
		return o.within(path)
	}
	access := a.Access()
	access.ModTime, o.attrs = a.ModTime, &access
	return o
}

// within makes the output an ordinary new file, but open to nobody who cannot
// read the file, disk or directory path, and all that is packed from below it.
// It takes the group too, and the owner of a file. The path "-" is the file or
// disk that standard input comes from, if any.
func (o output) within(path string) output {
	if path == "-" {
		if info, err := os.Stdin.Stat(); err != nil || info.Mode().Type()&^fs.ModeDevice != 0 {
			return o
		}
		path = "/dev/stdin"
	}
	a, err := osdir.ReadAttrs(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return o
	case err != nil:
		a = osdir.Attrs{UID: osdir.NoID, GID: osdir.NoID}
	case a.Mode.IsDir():
		a.UID, a.Mode = osdir.NoID, a.Mode&0o644 // Its owner may not be able to read all that is in it.
		o.narrow = true
	case a.Mode.Type() == fs.ModeDevice:
		a.UID = osdir.NoID
	case !a.Mode.IsRegular():
		return o
	}
	a = a.Access()
	a.Mode = (a.Mode&0o666 | 0o600) &^ umask()
	o.attrs = &a
	return o
}

// holding is [output.within] for an archive of any number of paths, and of the
// members of other archives.
func (o output) holding(paths, archives []string) output {
	if len(paths) == 0 && len(archives) == 1 {
		return o.within(archives[0])
	}
	if len(paths) == 1 && len(archives) == 0 {
		if info, err := os.Lstat(paths[0]); paths[0] == "-" || err == nil && (info.IsDir() || info.Mode().IsRegular()) {
			return o.within(paths[0])
		}
	}
	o.attrs, o.narrow = &osdir.Attrs{Mode: 0o666 &^ umask(), UID: osdir.NoID, GID: osdir.NoID}, true
	if slices.Contains(paths, "-") { // its entry has no mode
		archives = append(slices.Clip(archives), "-")
	}
	for _, path := range archives {
		if a := (output{}).within(path).attrs; a != nil {
			o.attrs.Narrow(&format.Entry{Mode: a.Mode, Owner: format.Owner{GID: a.GID}, Xattrs: a.Xattrs})
		}
	}
	return o
}

// onEntry adds to visit, which may be nil, what must be done for each entry that
// goes into the output.
func (o output) onEntry(visit func(*format.Entry)) func(*format.Entry) {
	if !o.narrow {
		return visit
	}
	return func(e *format.Entry) {
		if o.attrs.Narrow(e); visit != nil {
			visit(e)
		}
	}
}
