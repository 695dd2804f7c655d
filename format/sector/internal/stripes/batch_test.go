package stripes

import (
	"errors"
	"slices"
	"sync/atomic"
	"testing"
)

func TestLoadReadsInOrderAndChecksWhatIsRead(t *testing.T) {
	const runs = 5000
	var keys []int64
	for i := range int64(runs) {
		keys = append(keys, 10*i, 10*i+2)
	}
	errRead, errCheck := errors.New("read"), errors.New("check")
	for helpers := range 4 {
		for _, want := range []error{nil, errRead, errCheck} {
			var firsts []int
			var checked atomic.Int64
			isRead := make([]atomic.Bool, len(keys))
			err := (&Batch{helpers: helpers}).Load(keys, 2, func(first, _ int) error {
				if firsts = append(firsts, first); errors.Is(want, errRead) && first == 100 {
					return errRead
				}
				isRead[first].Store(true)
				return nil
			}, func(first, end int) error {
				if checked.Add(1); !isRead[first].Load() || end != first+2 {
					t.Errorf("%d helpers: %d up to %d is checked, but was not read", helpers, first, end)
				}
				if errors.Is(want, errCheck) && first >= 100 {
					return errCheck
				}
				return nil
			})
			isWhole := len(firsts) == runs && checked.Load() == runs
			if !errors.Is(err, want) || !slices.IsSorted(firsts) || isWhole != (want == nil) {
				t.Errorf("%d helpers: %d runs read and %d checked, %v; want %v", helpers, len(firsts), checked.Load(), err, want)
			}
		}
	}
}
