package escape

import (
	"encoding/json"
	"strings"
	"testing"
)

func TestName(t *testing.T) {
	for s, want := range map[string]string{
		"plain é 日本 \"x\"": "plain é 日本 \"x\"",
		"a\nb":             `a\nb`,
		`a\nb`:             `a\\nb`,
		"\x1b[2J\u009b":    `\x1b[2J\u009b`,
		"caf\xe9\ufffd":    "caf\\xe9\ufffd",
		"\u202egpj.exe":    `\u202egpj.exe`,
	} {
		if got := Name(s); got != want {
			t.Errorf("%q: got %s, want %s", s, got, want)
		}
	}
}

func TestJSON(t *testing.T) {
	const name = "a\"\\\n\x7f\u009b\u202e\U000e0001é"
	text, err := json.Marshal(JSON(name))
	if err != nil || strings.ContainsAny(string(text), "\n\x7f\u009b\u202e") {
		t.Fatalf("got %q, %v", text, err)
	}
	var back string
	if err := json.Unmarshal(text, &back); err != nil || back != name {
		t.Errorf("read back %q, %v", back, err)
	}
	if Raw(name) != nil || string(Raw("\xff")) != "\xff" {
		t.Error("Raw must give the bytes of exactly those names that are not UTF-8")
	}
}
