//go:build !linux

package fsys

import "os"

func startWriting(*os.File) {}
