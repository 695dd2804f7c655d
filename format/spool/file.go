package spool

import (
	"errors"
	"fmt"
	"os"
)

// A slotFile is a temporary file of chunk-sized slots, made on first use. It
// vanishes when it is closed and, where the system allows, when the process dies.
type slotFile struct {
	file   *os.File
	linked bool    // the file still has a name
	slots  int64   // slots handed out so far
	free   []int64 // slots handed back
}

func (f *slotFile) take() int64 {
	if n := len(f.free); n > 0 {
		slot := f.free[n-1]
		f.free = f.free[:n-1]
		return slot
	}
	f.slots++
	return f.slots - 1
}

func (f *slotFile) give(slot int64) { f.free = append(f.free, slot) }

func (f *slotFile) write(slot int64, at int, p []byte) error {
	if f.file == nil {
		file, err := os.CreateTemp("", "hamper-spool-")
		if err != nil {
			return explain(err)
		}
		f.file, f.linked = file, os.Remove(file.Name()) != nil
	}
	_, err := f.file.WriteAt(p, slot*chunkSize+int64(at))
	return explain(err)
}

func (f *slotFile) leavesRoom() bool { return f.file == nil || f.slots*chunkSize/3 < freeRoom(f.file) }

func (f *slotFile) read(slot int64, at int, p []byte) error {
	_, err := f.file.ReadAt(p, slot*chunkSize+int64(at))
	return explain(err)
}

func (f *slotFile) close() error {
	file, linked := f.file, f.linked
	*f = slotFile{}
	if file == nil {
		return nil
	}
	err := file.Close()
	if linked {
		err = errors.Join(err, os.Remove(file.Name()))
	}
	return err
}

func explain(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("temporary file (set TMPDIR to use another place): %w", err)
}
