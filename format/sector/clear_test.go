package sector

import (
	"bytes"
	"slices"
	"testing"

	"github.com/hamper-archive/hamper/fuzz/damage"
)

func asDevice(tb testing.TB, v []Volume) *Medium {
	m := NewMedium(tb.Context(), v)
	m.SetOptions(Options{Device: true})
	return m
}

func TestClearedDeviceReadsAsTheNewArchiveAlone(t *testing.T) {
	t.Parallel()
	old := protect(t, 1, Standard(), noise(1, 5<<20))
	for _, size := range []int{10, 300_000, 5<<20 - 9000, 6 << 20} {
		stream, own := noise(2, size), noise(3, 4<<20)
		fresh := protect(t, 2, Standard(), stream)
		device := &memFile{b: slices.Concat(old, old, make([]byte, 2<<20), own)}
		copy(device.b, fresh)
		if err := ClearRest(t.Context(), device, int64(len(fresh)), int64(len(device.b))); err != nil {
			t.Fatal(err)
		}
		if !bytes.HasSuffix(device.b, own) {
			t.Errorf("%d bytes: what is no archive was cleared too", size)
		}
		for _, step := range []string{"pad=0", "burst=0:4K"} {
			if err := expect(asDevice(t, whole(spoil(t, device.b, 1, step))), stream); err != nil {
				t.Errorf("%d bytes, %s: %v", size, step, err)
			}
		}
	}
}

// A deafFile takes writes, and keeps its bytes.
type deafFile struct{ *memFile }

func (deafFile) WriteAt(p []byte, _ int64) (int, error) { return len(p), nil }

func TestClearingNoticesWritesThatDoNotHold(t *testing.T) {
	old := protect(t, 1, Standard(), noise(1, 100_000))
	if ClearRest(t.Context(), deafFile{&memFile{b: old}}, 8192, int64(len(old))) == nil {
		t.Error("no error")
	}
}

func TestUnusedRestOfADeviceIsNoDamageAndHardlyRead(t *testing.T) {
	stream := noise(1, 100_000)
	archive := protect(t, 1, Standard(), stream)
	for _, step := range []string{"pad=0", "burst=0:4K"} {
		image := slices.Concat(spoil(t, archive, 1, step), noise(2, 64<<20))
		disk := damage.NewDisk(bytes.NewReader(image))
		m := asDevice(t, []Volume{{ReaderAt: disk, Size: int64(len(image))}})
		if err := expect(m, stream); err != nil || m.Healed().ForeignBytes != 0 || disk.Requests() > 100 {
			t.Errorf("%s: %+v after %d reads, error %v", step, m.Healed(), disk.Requests(), err)
		}
	}
}
