package main

import (
	"bytes"
	"strings"
	"testing"
)

func TestParseLog(t *testing.T) {
	const progress = "fuzz: elapsed: 3s, execs: 10 (3/sec)\nfuzz: elapsed: 6s, execs: 25 (5/sec)\n"
	for _, c := range []struct {
		tail   string
		passed bool
		want   string
	}{
		{"PASS\n", true, ""},
		{"--- FAIL: FuzzX\n    context deadline exceeded\n", false, ""},
		{"--- FAIL: FuzzX\n    testing.go:1: panic: finding: wrong\n", false, "panic: finding: wrong"},
		{"    fuzzing process hung or terminated\n", false, "fuzzing process hung or terminated"},
		{"", false, "the test failed"},
	} {
		if n, finding := parseLog(progress+c.tail, c.passed); n != 25 || finding != c.want {
			t.Errorf("%q: %d executions, finding %q", c.tail, n, finding)
		}
	}
}

func TestShrink(t *testing.T) {
	fails := func(b []byte) bool { return bytes.Contains(b, []byte("\x00\"")) && bytes.Contains(b, []byte("\xff")) }
	data := shrink([]byte("some \x00\" noise and more \xff of it"), fails, func() bool { return true })
	if got, err := unmarshalInput(marshalInput(data)); err != nil || string(got) != "\x00\"\xff" {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestReportJoinsCoverage(t *testing.T) {
	const a, b, w = module + "/format/header.go:1.1,2.2 3 ", module + "/format/end.go:1.1,2.2 1 ", module + "/format/writer.go:1.1,2.2 9 0\n"
	var out strings.Builder
	total := printResults(&out, []result{
		{name: "FuzzA", coverage: parseProfile("mode: set\n" + a + "1\n" + b + "0\n" + w)},
		{name: "FuzzB", coverage: parseProfile("mode: set\n" + a + "0\n" + b + "1\n" + w), finding: "panic: x"},
	})
	for _, want := range []string{"75.0% (3 of 4)", "25.0% (1 of 4)", "100.0% (4 of 4)", "FuzzB: panic: x"} {
		if !strings.Contains(out.String(), want) {
			t.Errorf("no %q in\n%s", want, &out)
		}
	}
	if got := string(total.marshal()); got != "mode: set\n"+b+"1\n"+a+"1\n" {
		t.Errorf("got profile %q", got)
	}
}
