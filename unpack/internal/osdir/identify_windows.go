package osdir

import (
	"io/fs"
	"path/filepath"
	"strings"

	"golang.org/x/sys/windows"
)

func (n inode) identify(_ fs.FileInfo, info *Info) error {
	path, err := filepath.Abs(filepath.Join(n.path, n.name))
	if err != nil {
		return err
	}
	if !strings.HasPrefix(path, `\\`) {
		path = `\\?\` + path // lifts the limit on length
	}
	wide, err := windows.UTF16PtrFromString(path)
	if err != nil {
		return err
	}
	const share = windows.FILE_SHARE_READ | windows.FILE_SHARE_WRITE | windows.FILE_SHARE_DELETE
	const flags = windows.FILE_FLAG_BACKUP_SEMANTICS | windows.FILE_FLAG_OPEN_REPARSE_POINT
	h, err := windows.CreateFile(wide, 0, share, nil, windows.OPEN_EXISTING, flags, 0)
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
