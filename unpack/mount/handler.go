//go:build linux || darwin

package mount

import (
	"io"
	"os"
	"sync"
	"syscall"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"github.com/hamper-archive/hamper/unpack/internal/catalog"
)

// keep is how long the kernel may cache an answer, none of which ever changes.
const keep = 365 * 24 * time.Hour

// A handler answers the kernel's requests. A node's id is its number in the tree,
// so there is nothing to remember or to forget, and no file needs opening.
type handler struct {
	fuse.RawFileSystem // refuses all else
	*tree
	kernel uint64 // its capabilities

	reading sync.RWMutex // shared by reads of the archive
	stopped bool

	callbacks sync.Mutex
	failed    func(name string, err error)
	reported  map[uint64]bool
}

func (h *handler) Init(s *fuse.Server) { h.kernel = s.KernelSettings().Flags64() }

// stop waits for the reads that are under way, and fails all later ones.
func (h *handler) stop() {
	h.reading.Lock()
	defer h.reading.Unlock()
	h.stopped = true
}

func (h *handler) enter(n *catalog.Node, out *fuse.EntryOut) {
	out.NodeId = h.numbers[n]
	out.SetEntryTimeout(keep)
	out.SetAttrTimeout(keep)
	h.describe(out.NodeId, &out.Attr)
}

func (h *handler) Lookup(_ <-chan struct{}, in *fuse.InHeader, name string, out *fuse.EntryOut) fuse.Status {
	children := h.inodes[in.NodeId].children
	i, found := catalog.Search(children, name)
	if !found {
		return fuse.ENOENT
	}
	h.enter(children[i].Node, out)
	return fuse.OK
}

func (h *handler) GetAttr(_ <-chan struct{}, in *fuse.GetAttrIn, out *fuse.AttrOut) fuse.Status {
	out.SetTimeout(keep)
	h.describe(in.NodeId, &out.Attr)
	return fuse.OK
}

func (h *handler) Readlink(_ <-chan struct{}, in *fuse.InHeader) ([]byte, fuse.Status) {
	link := h.inodes[in.NodeId].Link
	if len(link) >= os.Getpagesize() {
		return nil, fuse.Status(syscall.ENAMETOOLONG)
	}
	return []byte(link), fuse.OK
}

func (h *handler) GetXAttr(_ <-chan struct{}, in *fuse.InHeader, name string, dest []byte) (uint32, fuse.Status) {
	for _, x := range h.inodes[in.NodeId].Xattrs {
		if x.Name == name {
			return give(dest, x.Value)
		}
	}
	return 0, fuse.ENOATTR
}

func (h *handler) ListXAttr(_ <-chan struct{}, in *fuse.InHeader, dest []byte) (uint32, fuse.Status) {
	var list []byte
	for _, x := range h.inodes[in.NodeId].Xattrs {
		list = append(append(list, x.Name...), 0)
	}
	return give(dest, string(list))
}

// give copies value to dest if it fits, and returns its size in any case.
func give(dest []byte, value string) (uint32, fuse.Status) {
	if copy(dest, value) < len(value) {
		return uint32(len(value)), fuse.ERANGE
	}
	return uint32(len(value)), fuse.OK
}

func (h *handler) Open(_ <-chan struct{}, _ *fuse.OpenIn, out *fuse.OpenOut) fuse.Status {
	if h.kernel&fuse.CAP_NO_OPEN_SUPPORT != 0 {
		return fuse.ENOSYS // It then opens and closes files without asking.
	}
	out.OpenFlags = fuse.FOPEN_KEEP_CACHE
	return fuse.OK
}

func (h *handler) Flush(<-chan struct{}, *fuse.FlushIn) fuse.Status { return fuse.ENOSYS }

func (h *handler) Read(_ <-chan struct{}, in *fuse.ReadIn, buf []byte) (fuse.ReadResult, fuse.Status) {
	h.reading.RLock()
	defer h.reading.RUnlock()
	if h.stopped {
		return nil, fuse.Status(syscall.ENOTCONN)
	}
	n, err := h.inodes[in.NodeId].ReadAt(buf[:in.Size], int64(in.Offset))
	if err == nil || err == io.EOF { //nolint:errorlint // a read error may wrap it
		return fuse.ReadResultData(buf[:n]), fuse.OK
	}
	// Fewer bytes would pass for the end of the file. After a failure, the kernel
	// asks again for single pages, and so gets those that are whole.
	h.report(in.NodeId, err)
	return nil, fuse.EIO
}

func (h *handler) report(number uint64, err error) {
	h.callbacks.Lock()
	defer h.callbacks.Unlock()
	if !h.reported[number] && h.failed != nil {
		h.reported[number] = true
		name := h.path(number)
		h.failed(name, h.view.ReadError(name, err))
	}
}

func (h *handler) Lseek(_ <-chan struct{}, in *fuse.LseekIn, out *fuse.LseekOut) fuse.Status {
	n, offset := h.inodes[in.NodeId].Node, int64(in.Offset)
	if offset < 0 || offset >= n.Size {
		return fuse.Status(syscall.ENXIO)
	}
	start, end := n.DataAt(offset)
	switch {
	case in.Whence == unix.SEEK_DATA && start == n.Size:
		return fuse.Status(syscall.ENXIO)
	case in.Whence == unix.SEEK_DATA:
		offset = start
	case in.Whence != unix.SEEK_HOLE:
		return fuse.EINVAL
	case start == offset:
		offset = end
	}
	out.Offset = uint64(offset)
	return fuse.OK
}

func (h *handler) OpenDir(<-chan struct{}, *fuse.OpenIn, *fuse.OpenOut) fuse.Status {
	if h.kernel&noOpenDir != 0 {
		return fuse.ENOSYS
	}
	return fuse.OK
}

// list offers the entries of a directory to add, from an offset, until that returns
// false. The first two are "." and "..", and come without a node.
func (h *handler) list(in *fuse.ReadIn, add func(fuse.DirEntry, *catalog.Node) bool) fuse.Status {
	dir := &h.inodes[in.NodeId]
	for i, more := in.Offset, true; more && i < uint64(len(dir.children))+2; i++ {
		switch i {
		case 0:
			more = add(fuse.DirEntry{Name: ".", Mode: syscall.S_IFDIR, Ino: in.NodeId}, nil)
		case 1:
			more = add(fuse.DirEntry{Name: "..", Mode: syscall.S_IFDIR, Ino: dir.parent}, nil)
		default:
			c := dir.children[i-2]
			more = add(fuse.DirEntry{Name: c.Name, Mode: typeOf(c.Mode), Ino: h.numbers[c.Node]}, c.Node)
		}
	}
	return fuse.OK
}

func (h *handler) ReadDir(_ <-chan struct{}, in *fuse.ReadIn, out *fuse.DirEntryList) fuse.Status {
	return h.list(in, func(e fuse.DirEntry, _ *catalog.Node) bool { return out.AddDirEntry(e) })
}

func (h *handler) ReadDirPlus(_ <-chan struct{}, in *fuse.ReadIn, out *fuse.DirEntryList) fuse.Status {
	return h.list(in, func(e fuse.DirEntry, n *catalog.Node) bool {
		entry := out.AddDirLookupEntry(e)
		if entry != nil && n != nil {
			h.enter(n, entry)
		}
		return entry != nil
	})
}

func (h *handler) StatFs(_ <-chan struct{}, _ *fuse.InHeader, out *fuse.StatfsOut) fuse.Status {
	*out = fuse.StatfsOut{Blocks: h.blocks, Bsize: 512, Frsize: 512, Files: uint64(len(h.inodes) - 1), NameLen: longestName}
	return fuse.OK
}
