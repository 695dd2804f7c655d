package damage

import (
	"bytes"
	"errors"
	"math/bits"
	"slices"
	"strings"
	"syscall"
	"testing"
)

func apply(t *testing.T, data []byte, seed uint64, steps string) []byte {
	t.Helper()
	out, err := Apply(data, seed, strings.Fields(steps)...)
	if err != nil {
		t.Fatal(err)
	}
	return out
}

func TestExactSteps(t *testing.T) {
	data := []byte("0123456789")
	for steps, want := range map[string]string{
		"head=30%": "3456789", "tail=2": "01234567", "head=1K": "", "tail=99": "",
		"delete=50%:2": "01234789", "delete=8:9": "01234567", "pad=2": "0123456789\x00\x00",
		"copy=0:2:4": "0101236789", "copy=8:0:5": "8923456789", "copy=0:8:5": "0123456701",
		"burst=1:2": "0\x00\x003456789", "burst=9:5:ones": "012345678\xff", "burst=20:5": "0123456789",
		"insert=3:5 delete=3:5": "0123456789", "head=50% tail=40%": "567",
		"flips=0": "0123456789", "flips=1 dense=0:100%:1": "0123456789",
		"every=4:1": strings.Repeat("\x00", 10), "sectors=3:1": strings.Repeat("\x00", 10),
	} {
		if got := apply(t, data, 1, steps); string(got) != want {
			t.Errorf("%s: got %q, want %q", steps, got, want)
		}
	}
	if string(data) != "0123456789" {
		t.Error("the input was changed")
	}
}

func TestRandomSteps(t *testing.T) {
	ones := bytes.Repeat([]byte{0xFF}, 1<<20)
	for steps, want := range map[string][2]int{ // the range of bits cleared
		"flips=1e-3":         {8000, 8800},
		"dense=40%:32K:1e-2": {2400, 2850},
		"sectors=4K:0.25":    {2 << 20, 2 << 20},
		"every=512:16":       {1 << 19, 1 << 19},
		"burst=5:1K:noise":   {3900, 4300},
	} {
		got, cleared := apply(t, ones, 1, steps), 0
		for _, b := range got {
			cleared += bits.OnesCount8(^b)
		}
		if cleared < want[0] || cleared > want[1] {
			t.Errorf("%s cleared %d bits, want %v", steps, cleared, want)
		}
		if !bytes.Equal(got, apply(t, ones, 1, steps)) || bytes.Equal(got, apply(t, ones, 2, steps)) {
			t.Errorf("%s does not follow its seed", steps)
		}
	}
}

func TestShuffleKeepsPieces(t *testing.T) {
	const data = "aA.bB.cC.dD.eE.fF.gG.hH."
	got := string(apply(t, []byte(data), 1, "shuffle=3"))
	parts := strings.SplitAfter(got, ".")
	slices.Sort(parts)
	if got == data || strings.Join(parts, "") != data {
		t.Errorf("got %q", got)
	}
}

func TestBadSteps(t *testing.T) {
	for _, step := range strings.Fields(`melt=1 flips flips=2 flips=NaN head=-1 head=1.5 head=1:2 head=x pad=1e30G
		pad=Inf% sectors=0:0.5 sectors=512 every=512:0 burst=0:1:tea shuffle=0% copy=1:2`) {
		if _, err := Apply(make([]byte, 100), 1, step); !errors.Is(err, ErrStep) {
			t.Errorf("%s: %v", step, err)
		}
	}
}

func TestStale(t *testing.T) {
	got := string(Stale([]byte("aabbccddeeff"), []byte("AABBCCDD"), 1, 2, 0.5))
	old := 0
	for _, sector := range []string{"AA", "BB", "CC", "DD"} {
		old += strings.Count(got, sector)
	}
	if old != 2 || strings.ToLower(got) != "aabbccddeeff" {
		t.Errorf("got %q", got)
	}
}

func TestDisk(t *testing.T) {
	d := NewDisk(strings.NewReader("0123456789"), Range{7, 8}, Range{3, 5})
	for _, c := range []struct {
		off, n int64
		want   string
		err    error
	}{{0, 3, "012", nil}, {1, 9, "12", syscall.EIO}, {4, 1, "", syscall.EIO}, {5, 4, "56", syscall.EIO}, {8, 2, "89", nil}} {
		p := make([]byte, c.n)
		if n, err := d.ReadAt(p, c.off); string(p[:n]) != c.want || !errors.Is(err, c.err) {
			t.Errorf("%d bytes at %d: %q, %v", c.n, c.off, p[:n], err)
		}
	}
	if d.Requests() != 5 || !slices.Equal(d.Failures(), []int{1, 2}) {
		t.Errorf("%d requests, failures %v", d.Requests(), d.Failures())
	}
}
