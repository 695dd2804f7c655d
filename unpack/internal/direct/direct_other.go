//go:build !linux && !darwin

package direct

import (
	"errors"
	"os"
)

func reopen(*os.File, int) (*os.File, error) { return nil, errors.ErrUnsupported }

func readOnce(f *os.File, p []byte, off int64) (int, error) { return f.ReadAt(p, off) }

func evict(*os.File, int64, int64) {}
