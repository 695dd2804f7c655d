package main

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/hamper-archive/hamper/fuzz/testenv"
)

func TestMain(m *testing.M) {
	if os.Getenv(launchVariable) != "" {
		os.Exit(launcher())
	}
	os.Exit(m.Run())
}

func runBench(t *testing.T, args ...string) (status int, stdout, stderr string) {
	t.Helper()
	var out, errs bytes.Buffer
	dir := t.TempDir()
	status = run(t.Context(), append([]string{"bench", "--dir", dir}, args...), &out, &errs)
	if left, _ := os.ReadDir(dir); len(left) > 0 {
		t.Errorf("%s was left behind", left[0].Name())
	}
	return status, out.String(), errs.String()
}

func needPrograms(t *testing.T, names ...string) {
	t.Helper()
	for _, name := range names {
		testenv.Program(t, name)
	}
}

func TestErrorsNameTheirCause(t *testing.T) {
	for _, c := range []struct {
		args   []string
		status int
		want   string
	}{
		{[]string{"--rows", "nonesuch"}, 2, `"nonesuch"`},
		{[]string{"--runs", "0"}, 2, "--runs"},
		{[]string{"--scale", "NaN"}, 2, "--scale"},
		{[]string{"--nonesuch"}, 2, "nonesuch"},
		{[]string{"tree"}, 2, "--rows"},
		{[]string{"--rows", "lzw", "--data", t.TempDir()}, 1, "bible.txt is missing"},
		{[]string{"--rows", "damage", "--hamper", os.Args[0], "--par2", "./nonesuch"}, 1, "par2 is missing"},
	} {
		if status, _, stderr := runBench(t, c.args...); status != c.status || !strings.Contains(stderr, c.want) {
			t.Errorf("%q: status %d, message %q", c.args, status, stderr)
		}
	}
}

func TestCodecRows(t *testing.T) {
	needPrograms(t, "compress")
	data := t.TempDir()
	corpus := filepath.Join(data, "canterbury")
	if err := errors.Join(os.Mkdir(corpus, 0o755), os.WriteFile(filepath.Join(corpus, bible), prose(300_000), 0o644)); err != nil {
		t.Fatal(err)
	}
	status, stdout, stderr := runBench(t, "--rows", "huffman,lzw,z,seal", "--runs", "1", "--data", data)
	if status != 0 || !strings.Contains(stdout, "of 12 targets met") {
		t.Errorf("status %d\n%s%s", status, stdout, stderr)
	}
}

func TestRaceTakesMediansAndPeaks(t *testing.T) {
	b, costs := &bench{ctx: t.Context(), paths: map[string]string{}}, []cost{{Time: 9, Peak: 1}, {Time: 1, Peak: 7}, {Time: 2, Peak: 3}, {Time: 4, Peak: 2}}
	got, err := b.race(len(costs), contender{work: func() (c cost, _ error) {
		c, costs = costs[0], costs[1:]
		return c, nil
	}})
	if err != nil || got[0] != (cost{Time: 3, Peak: 7}) {
		t.Errorf("got %#v, %v", got, err)
	}
}

func TestRaceRunsPeersBesideBothPrograms(t *testing.T) {
	b := &bench{ctx: t.Context(), paths: map[string]string{"hamper": "now"}, earlier: "then"}
	var ran []string
	_, err := b.race(2, contender{work: func() (cost, error) {
		ran = append(ran, b.paths["hamper"])
		return cost{Time: time.Second, line: "hamper f"}, nil
	}}, contender{work: func() (cost, error) {
		ran = append(ran, "gzip")
		return cost{Time: time.Second, line: "gzip f"}, nil
	}})
	if got := strings.Join(ran, " "); err != nil || got != "now gzip then gzip then gzip now gzip" {
		t.Errorf("ran %s, error %v", got, err)
	}
}

func TestRaceComparesWithAnEarlierProgram(t *testing.T) {
	b := &bench{ctx: t.Context(), paths: map[string]string{"hamper": "now"}, earlier: "then"}
	_, err := b.race(3, contender{work: func() (cost, error) {
		return cost{Time: map[string]time.Duration{"then": time.Second, "now": 2 * time.Second}[b.paths["hamper"]], line: "hamper f"}, nil
	}})
	if err != nil || b.table.missed != 1 || b.table.rows[0][4] != "2.000" {
		t.Errorf("rows %q, error %v", b.table.rows, err)
	}
}

func TestWrongOutputIsCaught(t *testing.T) {
	b := &bench{ctx: t.Context(), dir: t.TempDir()}
	var sum uint64
	if err := inOrder(b.generateFiles("tree", 3), b.note("tree", &sum), b.same("tree", &sum)); err != nil {
		t.Fatal(err)
	}
	for _, spoil := range []step{b.burst("tree/d0000/file-0000001.txt", 0.4, 0.5), b.remove("tree/*/*2.txt")} {
		if err := inOrder(b.note("tree", &sum), spoil, b.same("tree", &sum)); !errors.Is(err, errWrongOutput) {
			t.Errorf("got %v", err)
		}
	}
}

func TestPipelines(t *testing.T) {
	needPrograms(t, "gzip", "false", "sleep")
	b := &bench{ctx: t.Context(), dir: t.TempDir()}
	var sum uint64
	j := command("gzip | gzip -d")
	j.Stdin, j.Stdout = "in", "back"
	pipe := func() error { _, err := b.do(j); return err }
	if err := inOrder(b.generate("in", 100_000, true), b.note("in", &sum), pipe, b.same("back", &sum)); err != nil {
		t.Error(err)
	}
	if b.untimed("false | gzip")() == nil {
		t.Error("the failure of a first stage went unnoticed")
	}
	j = command("sleep 60")
	j.Timeout = 50 * time.Millisecond
	if o, err := b.try(j); err != nil || !o.TimedOut {
		t.Errorf("got %+v, %v", o, err)
	}
}

func TestTableMarksMisses(t *testing.T) {
	tab := table{rows: [][]string{make([]string, 7)}}
	tab.addTime("slow", cost{Time: 3}, "a | b", cost{Time: 4}, atMost(0.7))
	tab.addSpeed("fast", 1, 2, "c", 3, atLeast(1.5))
	var out strings.Builder
	tab.print(&out)
	lines := strings.Split(out.String(), "\n")
	if tab.missed != 1 || !strings.Contains(lines[2], "MISSED") || !strings.Contains(lines[2], `a \| b`) || !strings.Contains(lines[3], "met") {
		t.Error(out.String())
	}
}
