package progress

import (
	"context"
	"os"
	"strings"
	"testing"
	"time"
)

func TestLine(t *testing.T) {
	for _, c := range [][2]string{
		{line("src", 1<<20, 4<<20, 30*time.Second, 60), "src [====>         ] 25%     1 MiB  34.1 KiB/s  1:30 left"},
		{line("stdin", 1<<20, -1, 2*time.Hour, 60), "stdin     1 MiB     145 B/s  2:00:00"},
	} {
		if strings.Join(strings.Fields(c[0]), " ") != strings.Join(strings.Fields(c[1]), " ") {
			t.Errorf("got %q, want %q", c[0], c[1])
		}
	}
}

func TestLineNeverWraps(t *testing.T) {
	for columns := 1; columns < 130; columns++ {
		for _, done := range []int64{0, 1, 999, 1 << 60} {
			if got := line(strings.Repeat("日本x", 20), done, 1000, time.Hour, columns); width(got) >= columns {
				t.Fatalf("%d columns: %q", columns, got)
			}
		}
	}
}

func TestMessagesWipeTheBar(t *testing.T) {
	f, err := os.Create(t.TempDir() + "/out")
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	d := New(f, true)
	d.Start("no terminal", func(context.Context) int64 { return 1 })()
	d.draw("bar")
	if _, err := d.Write([]byte("message\n")); err != nil {
		t.Fatal(err)
	}
	if got, _ := os.ReadFile(f.Name()); string(got) != "\rbar\r   \rmessage\n" {
		t.Errorf("got %q", got)
	}
}
