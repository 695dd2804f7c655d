// Package spec holds no code. Its tests keep FORMAT.md true: they run the test
// vectors through the product and the reference decoder, and compare the two.
package spec
