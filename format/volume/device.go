package volume

import (
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"strings"
	"sync"
	"syscall"

	"github.com/hamper-archive/hamper/format/sector"
)

// A Device is an output that is written to as it is, from its start, and not
// replaced: a disk, a tape, a FIFO, or an open file named like /dev/fd/3. It must
// be ended by Commit or Abort.
type Device struct {
	file    *os.File
	mode    fs.FileMode
	written int64
}

// errDisk is the [fs.ErrExist] of a disk.
type errDisk struct{}

func (errDisk) Error() string { return "is a disk" }
func (errDisk) Unwrap() error { return fs.ErrExist }

// IsDevice reports whether name leads to a [Device].
func IsDevice(name string) bool {
	info, err := os.Stat(name)
	return err == nil && (info.Mode()&(fs.ModeDevice|fs.ModeNamedPipe|fs.ModeSocket) != 0 ||
		info.Mode().IsRegular() && (name == "/dev/stdout" || strings.HasPrefix(name, "/dev/fd/") || strings.HasPrefix(name, "/proc/self/fd/")))
}

// IsDisk reports whether name leads to a block device.
func IsDisk(name string) bool {
	info, err := os.Stat(name)
	return err == nil && info.Mode().Type() == fs.ModeDevice
}

// OpenDevice opens name if it is a [Device]. Otherwise it returns nil and no
// error, and name is for [Create]. Unless overwrite is set, one that holds data,
// as a disk does, gives an error that wraps [fs.ErrExist]. On Linux, a disk that
// is mounted is refused in any case. Opening a FIFO waits for its reader.
func OpenDevice(name string, overwrite bool) (*Device, error) {
	info, err := os.Stat(name)
	if err != nil || !IsDevice(name) {
		return nil, nil
	}
	flags := os.O_WRONLY
	var holds error
	if info.Mode().Type() == fs.ModeDevice {
		flags, holds = os.O_RDWR|exclusive, errDisk{}
	} else if info.Mode().IsRegular() && info.Size() > 0 {
		flags, holds = os.O_WRONLY|os.O_TRUNC, fs.ErrExist
	}
	if holds != nil && !overwrite {
		return nil, &fs.PathError{Op: "create", Path: name, Err: holds}
	}
	file, err := os.OpenFile(name, flags, 0)
	if errors.Is(err, syscall.EBUSY) && info.Mode().Type() == fs.ModeDevice {
		return nil, about("open", name, errors.New("is a disk that is in use; unmount it, or name a file on it"))
	} else if err != nil {
		return nil, err
	}
	return &Device{file: file, mode: info.Mode()}, nil
}

// File returns the open device. The caller must not close it.
func (d *Device) File() *os.File { return d.file }

// Write writes the next bytes.
func (d *Device) Write(p []byte) (int, error) {
	n, err := d.file.Write(p)
	d.written += int64(n)
	return n, err
}

// Disk returns the Device as a file that is written and read in any order, or nil
// if it is no disk.
func (d *Device) Disk() sector.File {
	if d.mode.Type() != fs.ModeDevice {
		return nil
	}
	return &disk{Device: d}
}

type disk struct {
	*Device
	mu sync.Mutex
}

func (d *disk) ReadAt(p []byte, off int64) (int, error) { return d.file.ReadAt(p, off) }

func (d *disk) WriteAt(p []byte, off int64) (int, error) {
	n, err := d.file.WriteAt(p, off)
	d.mu.Lock()
	defer d.mu.Unlock()
	d.written = max(d.written, off+int64(n))
	return n, err
}

// Written returns the offset after the last byte that was written.
func (d *Device) Written() int64 { return d.written }

// ClearRest makes a disk that has been given an archive read as that archive
// alone, by [sector.ClearRest]. On other devices it does nothing.
func (d *Device) ClearRest(ctx context.Context) error {
	if d.mode.Type() != fs.ModeDevice {
		return nil
	}
	size, err := d.file.Seek(0, io.SeekEnd)
	if err != nil {
		return err
	}
	return sector.ClearRest(ctx, d.file, d.written, size)
}

// Flush syncs a disk and, on Linux, drops it from the page cache. It returns the
// bytes that were written, to be read from the medium until the Device is ended.
// Other devices give an error that wraps [errors.ErrUnsupported].
func (d *Device) Flush() (*io.SectionReader, error) {
	if d.mode.Type() != fs.ModeDevice {
		return nil, about("read back", d.file.Name(), errors.ErrUnsupported)
	}
	if err := cmp.Or(d.file.Sync(), evict(d.file)); err != nil {
		return nil, about("sync", d.file.Name(), err)
	}
	return io.NewSectionReader(d.file, 0, d.written), nil
}

// Commit syncs the device, if it is of a kind that can be synced, and closes it.
func (d *Device) Commit() error {
	var err error
	if d.mode.IsRegular() || d.mode.Type() == fs.ModeDevice {
		err = d.file.Sync()
	}
	return cmp.Or(err, d.file.Close())
}

// Abort closes the device, which keeps what was written. After Commit it does
// nothing.
func (d *Device) Abort() { _ = d.file.Close() }
