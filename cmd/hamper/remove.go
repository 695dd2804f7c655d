package main

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/hamper-archive/hamper/cmd/hamper/internal/readback"
	"github.com/hamper-archive/hamper/format/armor"
)

// armorHead is how much of an input [armor.Detect] needs.
const armorHead = 64 << 10

// removeArchive removes the file of an archive that has been unpacked.
func removeArchive(a *archive) error {
	switch {
	case a.in == nil || a.foreign == "" && len(volumesOf(a.operand)) > 1:
		return errors.New("--rm leaves volumes alone")
	case !a.in.info.Mode().IsRegular():
		return errors.New("it is not a regular file")
	case a.met.ForeignBytes > 0 || a.foreign == "" && hasLetter(io.NewSectionReader(a.in.file, 0, a.in.size())):
		return errors.New("the file holds other data as well")
	}
	a.close()
	return removeUnchanged(a.operand, a.in.info)
}

// hasLetter reports whether r is armor that may have other text around it.
func hasLetter(r io.Reader) bool {
	text := bufio.NewReaderSize(r, armorHead)
	head, err := text.Peek(text.Size())
	if err != nil && !errors.Is(err, io.EOF) {
		return true
	} else if !armor.Detect(head) {
		return false
	}
	lines, inside := bufio.NewScanner(text), false
	for lines.Scan() {
		switch line := bytes.TrimSpace(lines.Bytes()); {
		case string(line) == "-----BEGIN HAMPER ARCHIVE-----" && !inside:
			inside = true
		case string(line) == "-----END HAMPER ARCHIVE-----":
			inside = false
		case len(line) > 0 && !inside:
			return true
		}
	}
	return inside || lines.Err() != nil
}

// removeUnchanged removes a file, unless it is no longer the one that was read.
func removeUnchanged(name string, before fs.FileInfo) error {
	now, err := os.Stat(name)
	if err != nil {
		return err
	}
	if !readback.Unchanged(before, now) {
		return errors.New("it has changed since it was read")
	}
	return os.Remove(name)
}

// notRemoved words the failure of --rm after what was done, if it failed.
func notRemoved(done string, err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, readback.ErrPartial):
		return fmt.Errorf("%s, but %w", done, err)
	}
	return fmt.Errorf("%s, but not removed: %w", done, err)
}
