//go:build !linux && !darwin

package mount

import (
	"context"
	"errors"
	"fmt"

	"github.com/hamper-archive/hamper/unpack"
)

// Serve fails with [errors.ErrUnsupported]: this system has no FUSE.
func Serve(context.Context, *unpack.FS, string, Options) error {
	return fmt.Errorf("mounting needs Linux or macOS: %w", errors.ErrUnsupported)
}
