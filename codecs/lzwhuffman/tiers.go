package lzwhuffman

import "github.com/hamper-archive/hamper/codecs/internal/lzwdict"

// The symbols are the tiers and, after them, the order to clear the table.
const (
	tierCount   = 16
	clearSymbol = tierCount
)

// A member is a code that may come next. In tier t > 0 it has been used at
// least 2^(t-1) times and, but for the last tier, fewer than 2^t times.
type member struct{ code, uses uint16 }

// tiers is the model that encoder and decoder keep in step.
type tiers struct {
	lists       [tierCount][]member
	literals    []member // tier 0 after a clear
	next, limit int      // the codes that are in no tier yet
}

func (t *tiers) reset(l lzwdict.Layout) {
	t.literals = t.literals[:0]
	for code := range l.Alphabet.Size {
		t.literals = append(t.literals, member{code: code})
	}
	t.limit = l.Limit
	t.clear()
}

func (t *tiers) clear() {
	for i := range t.lists {
		t.lists[i] = t.lists[i][:0]
	}
	t.lists[0] = append(t.lists[0], t.literals...)
	t.next = len(t.literals) + 1 // after the clear code
}

// use counts a use of the member at a place, and reports whether that took it
// to the end of the next tier. If so, the last member of its old tier has moved
// into the gap.
func (t *tiers) use(tier uint8, place int) (promoted bool) {
	list := t.lists[tier]
	list[place].uses++
	m := list[place]
	if m.uses != 1<<tier || tier == tierCount-1 {
		return false
	}
	list[place] = list[len(list)-1]
	t.lists[tier] = list[:len(list)-1]
	t.lists[tier+1] = append(t.lists[tier+1], m)
	return true
}

// grow puts the next code of the table, if there is one, at the end of tier 0.
func (t *tiers) grow() bool {
	if t.next == t.limit {
		return false
	}
	t.lists[0] = append(t.lists[0], member{code: uint16(t.next)})
	t.next++
	return true
}
