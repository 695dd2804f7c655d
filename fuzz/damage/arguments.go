package damage

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// maxAmount keeps sums of amounts inside an int, and a mistyped size from
// being allocated.
const maxAmount = min(math.MaxInt/2, 1<<36)

// arguments hands out the values of one step and remembers the first fault.
type arguments struct {
	fields []string
	total  int // the length of the data, which percentages refer to
	fault  string
}

func (a *arguments) fail(fault string) {
	if a.fault == "" {
		a.fault = fault
	}
}

func (a *arguments) next() string {
	if len(a.fields) == 0 || a.fields[0] == "" {
		a.fail("a value is missing")
		return ""
	}
	field := a.fields[0]
	a.fields = a.fields[1:]
	return field
}

// amount reads a number of bytes.
func (a *arguments) amount() int {
	field := a.next()
	text, unit, per := field, 1.0, 1.0
	if digits, ok := strings.CutSuffix(field, "%"); ok {
		text, unit, per = digits, float64(a.total), 100
	}
	for i, suffix := range []string{"K", "M", "G"} {
		if digits, ok := strings.CutSuffix(field, suffix); ok {
			text, unit = digits, math.Ldexp(1, 10*(i+1))
		}
	}
	v, err := strconv.ParseFloat(text, 64)
	n := v * unit / per
	if err != nil || v < 0 || !(n <= maxAmount) || text == field && v != math.Floor(v) {
		a.fail(fmt.Sprintf("%q is no usable number of bytes", field))
		return 0
	}
	return int(n)
}

// offset reads an amount and limits it to the length of the data.
func (a *arguments) offset() int { return min(a.amount(), a.total) }

func (a *arguments) size() int {
	n := a.amount()
	if n == 0 {
		a.fail("the size must be at least one byte")
	}
	return n
}

func (a *arguments) count() int {
	field := a.next()
	n, err := strconv.Atoi(field)
	if err != nil || n < 1 || n > maxAmount {
		a.fail(fmt.Sprintf("%q is no positive whole number", field))
	}
	return n
}

func (a *arguments) share() float64 {
	field := a.next()
	v, err := strconv.ParseFloat(field, 64)
	if err != nil || !(v >= 0 && v <= 1) {
		a.fail(fmt.Sprintf("%q is not between 0 and 1", field))
	}
	return v
}
