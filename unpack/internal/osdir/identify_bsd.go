//go:build unix && !linux && !darwin

package osdir

import (
	"io/fs"
	"syscall"
)

func (n inode) identify(st fs.FileInfo, info *Info) error {
	if sys, ok := st.Sys().(*syscall.Stat_t); ok {
		info.ID = ID{uint64(sys.Dev), uint64(sys.Ino)}
		info.UID, info.GID = sys.Uid, sys.Gid
	}
	return nil
}
