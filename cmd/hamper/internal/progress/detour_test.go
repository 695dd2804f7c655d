package progress

import (
	"strings"
	"testing"
	"time"
)

func TestDetourIsShownWhileItLasts(t *testing.T) {
	var d Display
	d.Add(90)
	d.Detour("mending", 25, 100)
	now := time.Now()
	if text := d.text("a", 100, now, now, 80); !strings.HasPrefix(text, "a: mending [") || !strings.Contains(text, "25%") {
		t.Errorf("during it: %q", text)
	}
	if text := d.text("a", 100, now, now.Add(linger), 80); !strings.HasPrefix(text, "a [") || !strings.Contains(text, "90%") {
		t.Errorf("after it: %q", text)
	}
}
