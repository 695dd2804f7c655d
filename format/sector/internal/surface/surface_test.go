package surface

import (
	"bytes"
	"context"
	"errors"
	"io"
	"os"
	"strings"
	"syscall"
	"testing"
	"testing/iotest"

	"github.com/hamper-archive/hamper/format/sector/internal/extent"
	"github.com/hamper-archive/hamper/fuzz/damage"
)

func TestFilesLieEndToEnd(t *testing.T) {
	f := NewFiles(t.Context(), File{strings.NewReader("abc"), 3}, File{strings.NewReader(""), 0}, File{strings.NewReader("defg"), 4})
	if got := Peek(f, 1, 10); string(got) != "bcdefg" {
		t.Errorf("read %q", got)
	}
}

func TestUnreadableBytesAreZerosAndAskedForOnce(t *testing.T) {
	data := bytes.Repeat([]byte{7}, 5*PageSize)
	disk := damage.NewDisk(bytes.NewReader(data), damage.Range{Start: PageSize, End: 2 * PageSize})
	f, got := NewFiles(t.Context(), File{disk, int64(len(data))}), make([]byte, len(data))
	want := bytes.Clone(data)
	clear(want[PageSize:][:PageSize])
	for range 3 {
		n, bad, err := f.Read(got, 0)
		if err != nil || !bytes.Equal(got[:n], want) || bad.Extent != extent.Of(PageSize, PageSize) || !errors.Is(bad.Err, syscall.EIO) {
			t.Fatalf("%d bytes, unreadable %v, error %v", n, bad, err)
		}
	}
	// The long read meets the error, and a short one narrows it down.
	if asked := disk.Failures()[0]; asked != 2 || f.Failures(f.Starts[len(f.Starts)-1]) != 1 {
		t.Errorf("asked %d times, and counted %d failures", asked, f.Failures(f.Starts[len(f.Starts)-1]))
	}
}

// A cachedFile fails until it is told to pass its cache.
type cachedFile struct {
	io.ReaderAt
	uncached bool
}

func (c *cachedFile) Uncache() { c.uncached = true }

func (c *cachedFile) ReadAt(p []byte, off int64) (int, error) {
	if !c.uncached {
		return 0, syscall.EIO
	}
	return c.ReaderAt.ReadAt(p, off)
}

func TestRereadPassesTheCacheAndForgetsTheError(t *testing.T) {
	f := NewFiles(t.Context(), File{&cachedFile{ReaderAt: strings.NewReader("hamper")}, 6})
	if got := Peek(f, 0, 6); string(got) != "\x00\x00\x00\x00\x00\x00" {
		t.Fatalf("read %q", got)
	}
	if !f.Regain(extent.Set{{End: 6}}) || string(Peek(f, 0, 6)) != "hamper" {
		t.Error("the bytes have not come back")
	}
}

func TestCancelEndsReading(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for _, s := range []Surface{NewFiles(ctx, File{strings.NewReader("a"), 1}), NewPipe(ctx, strings.NewReader("a"), 0)} {
		if _, _, err := s.Read(make([]byte, 1), 0); !errors.Is(err, context.Canceled) {
			t.Errorf("%T: error %v", s, err)
		}
	}
}

func TestPipeGoesOnWithoutTemporarySpace(t *testing.T) {
	for _, name := range []string{"TMPDIR", "TMP"} {
		t.Setenv(name, os.DevNull)
	}
	data := bytes.Repeat([]byte("hamper"), 2<<20)
	p := NewPipe(t.Context(), iotest.HalfReader(bytes.NewReader(data)), 0)
	defer p.Close()
	for at := int64(0); at < int64(len(data)); at += 1 << 20 {
		if !bytes.Equal(Peek(p, at, 1<<20), data[at:][:1<<20]) {
			t.Fatalf("wrong bytes at %d", at)
		}
	}
	if _, _, err := p.Read(make([]byte, 1), 0); !errors.Is(err, ErrNeedsFile) {
		t.Errorf("going back: error %v", err)
	}
}
