package osdir

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"golang.org/x/sys/windows"
)

// open opens the inode itself, not what it may link to.
func (n inode) open(access uint32) (windows.Handle, error) {
	path, err := filepath.Abs(filepath.Join(n.path, n.name))
	if err != nil {
		return 0, err
	}
	if !strings.HasPrefix(path, `\\`) {
		path = `\\?\` + path // lifts the limit on length
	}
	wide, err := windows.UTF16PtrFromString(path)
	if err != nil {
		return 0, err
	}
	const share = windows.FILE_SHARE_READ | windows.FILE_SHARE_WRITE | windows.FILE_SHARE_DELETE
	const flags = windows.FILE_FLAG_BACKUP_SEMANTICS | windows.FILE_FLAG_OPEN_REPARSE_POINT
	return windows.CreateFile(wide, access, share, nil, windows.OPEN_EXISTING, flags, 0)
}

func (n inode) identify(_ fs.FileInfo, info *Info) error {
	h, err := n.open(0)
	if err != nil {
		return err
	}
	var d windows.ByHandleFileInformation
	if err := windows.GetFileInformationByHandle(h, &d); err != nil {
		_ = windows.CloseHandle(h)
		return err
	}
	info.ID = ID{uint64(d.VolumeSerialNumber), uint64(d.FileIndexHigh)<<32 | uint64(d.FileIndexLow)}
	return windows.CloseHandle(h)
}

// setTime does without [os.Chtimes], whose times end in 2262.
func (n inode) setTime(t time.Time) error {
	const epoch, perSecond = -11644473600, 10_000_000 // Windows counts ticks since 1601
	if t.Unix() <= epoch || t.Unix() >= (1<<63-1)/perSecond+epoch {
		return errors.New("it is out of range")
	}
	h, err := n.open(windows.FILE_WRITE_ATTRIBUTES)
	if err != nil {
		return err
	}
	ticks := (t.Unix()-epoch)*perSecond + int64(t.Nanosecond())/100
	err = windows.SetFileTime(h, nil, nil, &windows.Filetime{LowDateTime: uint32(ticks), HighDateTime: uint32(ticks >> 32)})
	return errors.Join(err, windows.CloseHandle(h))
}

// remove goes by the path where the system does not know the request with which
// [os.Root] removes, and says so in a way that that does not expect, as wine does.
func (n inode) remove() error {
	err := n.root.Remove(n.name)
	if errors.Is(err, windows.ERROR_INVALID_FUNCTION) {
		err = os.Remove(filepath.Join(n.path, n.name))
	}
	return cause(err)
}

func ownerOf(fs.FileInfo) (uid, gid uint32, ok bool) { return 0, 0, false }

// Sync does nothing: Windows syncs no directories.
func (d *Dir) Sync(files ...string) error { return nil }

// SyncAll does nothing: each file must have been synced by itself.
func (d *Dir) SyncAll() error { return nil }
