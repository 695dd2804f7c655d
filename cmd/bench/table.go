package main

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"time"
)

// A table collects the rows of one row set, and counts targets over all.
type table struct {
	rows            [][]string // the first is the heading
	targets, missed int
}

// A target is a bound on a result. The zero target is no bound.
type target struct {
	limit   float64
	atLeast bool
}

func atMost(limit float64) target  { return target{limit: limit} }
func atLeast(limit float64) target { return target{limit: limit, atLeast: true} }

// A row compares one figure of hamper's with a peer's.
type row struct {
	work, ours, peer, theirs string
	result                   float64
	unit                     string // of result and target; none for a ratio
	target                   target
}

func (t *table) add(r row) {
	result := fmt.Sprintf("%.3f", r.result)
	if r.unit != "" {
		result = fmt.Sprintf("%.1f%s", r.result, r.unit)
	}
	var bound, verdict string
	if r.target != (target{}) {
		side, met := "at most", r.result <= r.target.limit
		if r.target.atLeast {
			side, met = "at least", r.result >= r.target.limit
		}
		bound, verdict = fmt.Sprintf("%s %g%s", side, r.target.limit, r.unit), "met"
		t.targets++
		if !met {
			verdict = "MISSED"
			t.missed++
		}
	}
	t.rows = append(t.rows, []string{r.work, r.ours, r.peer, r.theirs, result, bound, verdict})
}

// addTime adds the ratio of hamper's time to a peer's.
func (t *table) addTime(work string, ours cost, peer string, theirs cost, bound target) {
	t.add(row{work, ours.String(), peer, theirs.String(), ours.Time.Seconds() / theirs.Time.Seconds(), "", bound})
}

// addSpeed adds the ratio of hamper's speed to a peer's on size bytes.
func (t *table) addSpeed(work string, size int, ours time.Duration, peer string, theirs time.Duration, bound target) {
	speed := func(d time.Duration) string { return fmt.Sprintf("%.0f MB/s", float64(size)/1e6/d.Seconds()) }
	t.add(row{work, speed(ours), peer, speed(theirs), theirs.Seconds() / ours.Seconds(), "", bound})
}

// addSize adds the ratio of two sizes.
func (t *table) addSize(work string, ours int64, peer string, theirs int64, bound target) {
	t.add(row{work, fmt.Sprintf("%d B", ours), peer, fmt.Sprintf("%d B", theirs), float64(ours) / float64(theirs), "", bound})
}

// addMemory adds a peak, if the system reports one, against a limit in MB.
func (t *table) addMemory(work string, ours cost, limit float64) {
	if ours.Peak > 0 {
		t.add(row{work: work + ": peak memory", ours: ours.String(), result: float64(ours.Peak) / 1e6, unit: " MB", target: atMost(limit)})
	}
}

// print writes the rows as Markdown that also lines up as plain text.
func (t *table) print(w io.Writer) {
	if len(t.rows) < 2 {
		return
	}
	rule := make([]string, len(t.rows[0]))
	for i := range rule {
		width := 3
		for _, cells := range t.rows {
			cells[i] = strings.ReplaceAll(cells[i], "|", `\|`)
			width = max(width, len(cells[i]))
		}
		rule[i] = strings.Repeat("-", width)
	}
	for _, cells := range slices.Insert(t.rows, 1, rule) {
		for i, cell := range cells {
			fmt.Fprintf(w, "| %-*s ", len(rule[i]), cell)
		}
		fmt.Fprintln(w, "|")
	}
}
