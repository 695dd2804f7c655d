package main

import "testing"

func TestPaceFollowsTheHeap(t *testing.T) {
	for _, c := range []struct {
		bytes, objects int64
		want           int
	}{
		{100 << 20, 1000, 100},
		{300 << 20, 5_000_000, 100},
		{300 << 20, 1000, 10},
		{419 << 20, 1_000_000, 5},
		{2 << 30, 1000, 2},
	} {
		if got := paceFor(c.bytes, c.objects); got != c.want {
			t.Errorf("%d bytes in %d objects: %d%%, want %d%%", c.bytes, c.objects, got, c.want)
		}
	}
}
