// Package units reads and writes sizes, shares and counts as people do.
package units

import (
	"errors"
	"fmt"
	"math"
	"math/big"
	"strconv"
	"strings"
)

// ParseSize reads a number of bytes such as 4096, 64K or 1.5GiB. As in GNU
// tools, K and KiB are 1024 and KB is 1000.
func ParseSize(s string) (int64, error) {
	suffix := strings.TrimLeft(s, "0123456789.")
	number, ok := decimal(s[:len(s)-len(suffix)])
	unit, known := unitOf(strings.ToUpper(strings.TrimSpace(suffix)))
	if !ok || !known {
		return 0, errors.New("not a size; write it like 4096, 64K, 4000M or 1.5G")
	}
	number.Mul(number, new(big.Rat).SetInt64(unit))
	bytes := new(big.Int).Quo(number.Num(), number.Denom())
	if !bytes.IsInt64() {
		return 0, errors.New("the size is too large")
	}
	return bytes.Int64(), nil
}

func unitOf(suffix string) (int64, bool) {
	if suffix == "" || suffix == "B" {
		return 1, true
	}
	power := strings.IndexByte("KMGTP", suffix[0]) + 1
	switch {
	case power == 0:
		return 0, false
	case suffix[1:] == "" || suffix[1:] == "IB":
		return 1 << (10 * power), true
	}
	return int64(math.Pow10(3 * power)), suffix[1:] == "B"
}

// decimal reads digits with at most one point among them.
func decimal(s string) (*big.Rat, bool) {
	if strings.TrimLeft(s, "0123456789.") != "" {
		return nil, false
	}
	return new(big.Rat).SetString(s)
}

// ParsePermille reads a percentage such as 10, 12.5 or 25% as thousandths.
func ParsePermille(s string) (int, error) {
	number, ok := decimal(strings.TrimSuffix(s, "%"))
	if !ok {
		return 0, errors.New("not a percentage; write it like 10 or 12.5")
	}
	number.Mul(number, big.NewRat(10, 1))
	if !number.IsInt() {
		return 0, errors.New("the finest step is 0.1 percent")
	}
	if number.Cmp(big.NewRat(math.MaxInt32, 1)) > 0 {
		return 0, errors.New("the percentage is too large")
	}
	return int(number.Num().Int64()), nil
}

// Size writes a number of bytes with a binary unit: "512 B", "1.5 MiB".
func Size(n int64) string {
	if n < 1024 {
		return strconv.FormatInt(n, 10) + " B"
	}
	value, unit := float64(n)/1024, 0
	for ; value >= 1023.95; unit++ {
		value /= 1024
	}
	return strings.TrimSuffix(fmt.Sprintf("%.1f", value), ".0") + " " + "KMGTPE"[unit:unit+1] + "iB"
}

// Percent writes part as a share of whole: "12.5%". It is "-" if whole is 0.
func Percent(part, whole int64) string {
	if whole == 0 {
		return "-"
	}
	return fmt.Sprintf("%.1f%%", 100*float64(part)/float64(whole))
}

// Number writes n with commas between the thousands.
func Number(n int64) string {
	s := strconv.FormatInt(n, 10)
	for i := len(s) - 3; i > 0 && s[i-1] != '-'; i -= 3 {
		s = s[:i] + "," + s[i:]
	}
	return s
}

// Count writes n and an English noun in the right number: "1 entry", "2 entries".
func Count(n int64, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	if stem, ok := strings.CutSuffix(noun, "y"); ok {
		noun = stem + "ie"
	}
	return Number(n) + " " + noun + "s"
}
