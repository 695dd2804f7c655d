package foreign

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/hamper-archive/hamper/fuzz/testenv"
)

// compressed returns what a peer's command line makes of text.
func compressed(t *testing.T, command, text string) []byte {
	t.Helper()
	args := strings.Fields(command)
	cmd := exec.Command(testenv.Program(t, args[0]), args[1:]...)
	cmd.Stdin = strings.NewReader(text)
	out, err := cmd.Output()
	if err != nil {
		t.Fatal(err)
	}
	return out
}

func decode(f Format, r io.Reader, o Options) (string, error) {
	z, err := f.Open(r, o)
	if err != nil {
		return "", err
	}
	defer z.Close()
	out, err := io.ReadAll(z)
	return string(out), err
}

func TestMembersAndEndings(t *testing.T) {
	text := strings.Repeat("a few words, ", 30) + strings.Repeat("z", 300)
	for command, format := range map[string]Format{
		"gzip": Gzip, "bzip2 -1": Bzip2, "xz -0 --block-size=400": XZ, "xz -0 -C none": XZ, "zstd": Zstd, "zstd --no-check": Zstd,
	} {
		t.Run(command, func(t *testing.T) {
			one, empty, zeros := compressed(t, command, text), compressed(t, command, ""), make([]byte, 70_001)
			if Detect(one) != format || Detect(empty) != format {
				t.Fatal("not detected")
			}
			for i, c := range []struct {
				input  []byte
				copies int
				err    error
			}{
				{one, 1, nil},
				{empty, 0, nil},
				{slices.Concat(one, empty, one), 2, nil},
				{slices.Concat(one, zeros[:1]), 1, nil},
				{slices.Concat(one, zeros, one, zeros[:3]), 2, nil},
				{slices.Concat(one, []byte("\n")), 1, ErrTrailing},
				{slices.Concat(one, one[:2]), 1, ErrTrailing},
				{slices.Concat(one, one, zeros, []byte("some other bytes")), 2, ErrTrailing},
			} {
				got, err := decode(format, iotest.HalfReader(bytes.NewReader(c.input)), Options{Concurrent: i%2 == 0})
				if got != strings.Repeat(text, c.copies) || !errors.Is(err, c.err) {
					t.Errorf("case %d: %d bytes, %v", i, len(got), err)
				}
			}
			failure := errors.New("failure")
			for cut := HeadSize; cut <= len(one); cut++ {
				if _, err := decode(format, bytes.NewReader(slices.Concat(one, one[:cut])), Options{}); cut < len(one) && (err == nil || errors.Is(err, ErrTrailing)) {
					t.Errorf("cut at %d: %v", cut, err)
				}
				if _, err := decode(format, io.MultiReader(bytes.NewReader(one[:cut]), iotest.ErrReader(failure)), Options{}); err == nil || errors.Is(err, ErrTrailing) {
					t.Errorf("failure at %d: %v", cut, err)
				}
			}
		})
	}
}

func TestLongGzipHeader(t *testing.T) {
	long := strings.Repeat("n", 100_000) + "\x00"
	header := []byte("\x1f\x8b\x08\x1e\x00\x00\x00\x00\x00\x03\x02\x00xx" + long + long)
	file := slices.Concat(binary.LittleEndian.AppendUint16(header, uint16(crc32.ChecksumIEEE(header))), compressed(t, "gzip -n", "text")[10:])
	if got, err := decode(Gzip, bytes.NewReader(file), Options{}); got != "text" || err != nil {
		t.Errorf("%q, %v", got, err)
	}
	for _, at := range []int{1000, len(file) - 1, len(file) - 5} {
		bad := slices.Clone(file)
		bad[at] ^= 1
		if _, err := decode(Gzip, bytes.NewReader(bad), Options{}); err == nil {
			t.Errorf("a wrong byte at %d passed", at)
		}
	}
}

func TestSkippableFrames(t *testing.T) {
	skip, one := []byte("\x5e\x2a\x4d\x18\x03\x00\x00\x00abc"), compressed(t, "zstd", "text")
	file := slices.Concat(skip, one, skip, one, skip)
	if got, err := decode(Detect(file), bytes.NewReader(file), Options{}); got != "texttext" || err != nil {
		t.Errorf("%q, %v", got, err)
	}
	if _, err := decode(Zstd, bytes.NewReader(file[:len(file)-1]), Options{}); !errors.Is(err, errCutShort) {
		t.Errorf("cut: %v", err)
	}
}

func TestWindow(t *testing.T) {
	for command, need := range map[string]int64{"zstd --long=28": 1 << 28, "xz --lzma2=preset=0,dict=192MiB": 192 << 20} {
		file := compressed(t, command, "text")
		_, err := decode(Detect(file), bytes.NewReader(file), Options{})
		if e, ok := errors.AsType[*WindowError](err); !ok || int64(e.Need) != need {
			t.Errorf("%s: %v", command, err)
		}
		if got, err := decode(Detect(file), bytes.NewReader(file), Options{MaxWindow: need}); got != "text" || err != nil {
			t.Errorf("%s: %q, %v", command, got, err)
		}
	}
}

func TestXZFilterIsNamed(t *testing.T) {
	if _, err := decode(XZ, bytes.NewReader(compressed(t, "xz --x86 --lzma2=preset=0", "text")), Options{}); !errors.Is(err, errors.ErrUnsupported) {
		t.Errorf("got %v", err)
	}
}
