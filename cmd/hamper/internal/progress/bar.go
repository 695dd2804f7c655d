package progress

import (
	"fmt"
	"strings"
	"time"

	"github.com/hamper-archive/hamper/cmd/hamper/internal/units"
)

// line draws the state of some work in fewer than columns characters, so that
// it never wraps. If total is not positive, it has no bar and no time left.
//
// It is not left to schollz/progressbar, which links net/http: that adds 6 MB
// to the command and 2.5 ms to every start.
func line(label string, done, total int64, elapsed time.Duration, columns int) string {
	rate := float64(done) / max(elapsed.Seconds(), 0.001)
	figures := fmt.Sprintf("%9s %9s/s", units.Size(done), units.Size(int64(rate)))
	label = tail(label, columns/4)
	if total <= 0 {
		return tail(label+" "+figures+"  "+clock(elapsed.Seconds()), columns-1)
	}
	share := min(float64(done)/float64(total), 0.999) // Healing reads some bytes twice, and files grow.
	left := "-:--"
	if done > 0 {
		left = clock((1 - share) * float64(total) / rate)
	}
	figures = fmt.Sprintf("%2d%% %s  %s left", int(100*share), figures, left)
	if room := columns - 1 - width(label+" [] "+figures); room >= 5 {
		filled := int(share * float64(room))
		figures = "[" + strings.Repeat("=", filled) + ">" + strings.Repeat(" ", room-filled-1) + "] " + figures
	}
	return tail(label+" "+figures, columns-1)
}

func clock(seconds float64) string {
	s := int(min(seconds+0.5, 1000*3600-1))
	if s < 3600 {
		return fmt.Sprintf("%d:%02d", s/60, s%60)
	}
	return fmt.Sprintf("%d:%02d:%02d", s/3600, s/60%60, s%60)
}

// width is the most columns that s can take: wide characters begin at U+1100.
func width(s string) (n int) {
	for _, r := range s {
		if n++; r >= 0x1100 {
			n++
		}
	}
	return n
}

// tail returns as much of the end of s as fits in columns.
func tail(s string, columns int) string {
	for i := range s {
		if width(s[i:]) <= columns {
			return s[i:]
		}
	}
	return ""
}
