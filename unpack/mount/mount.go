// Package mount shows the contents of an archive as a read-only directory,
// through FUSE. That works on Linux, and on macOS with macFUSE.
//
// Only the user who mounts has access, and may read every file whatever its mode.
// Setuid bits and devices are shown, but have no effect.
package mount

// Options adjust [Serve]. The callbacks may be nil, and no two run at the same time.
type Options struct {
	// Source is what the system's table of mounts calls the archive.
	Source string
	// StreamName, if the archive has no entry of that name, takes the place of "-"
	// as the name of a nameless stream.
	StreamName string

	// Ready is called when the directory can be used.
	Ready func()
	// Omitted is called before that, if some entries have names that no file
	// can have, such as absolute ones. It gets their count and one of the names.
	Omitted func(count int, example string)
	// Failed is called the first time that a read of a file gives EIO. If that is
	// because bytes are lost, err is an [unpack.LostError] or an [unpack.BlockError].
	Failed func(name string, err error)
}
