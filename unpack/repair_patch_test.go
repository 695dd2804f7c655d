package unpack

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"testing"
)

// It must not run beside other tests.
func TestALongRepairIsReadBackInRounds(t *testing.T) {
	defer func(usual int) { mostUnchecked = usual }(mostUnchecked)
	mostUnchecked = 3
	t.Run("volumes", TestRepairRemakesALostVolume)

	name := writeTo(t, filepath.Join(t.TempDir(), "a"), make([]byte, 8192))
	p := &patcher{ctx: t.Context(), name: name, size: 512, old: map[int]fs.FileInfo{0: must(os.Stat(name))}, volumes: map[int]*patchedVolume{}}
	defer p.close()
	sector := append(make([]byte, 511), 1)
	err := errors.Join(p.write(0, 0, sector), p.write(0, 1024, sector))
	v := p.volumes[0]
	must(v.file.WriteAt([]byte{2}, 511)) // The medium has not kept the first.
	if err = errors.Join(err, p.write(0, 2048, sector), p.write(0, 2560, sector)); err != nil || v.bad != 1 || len(v.sectors) != 1 {
		t.Fatalf("%d sectors are bad and %d unchecked: %v", v.bad, len(v.sectors), err)
	}
	if err := p.readBack(v); err != nil || v.bad != 1 || p.written != 4*512 {
		t.Errorf("in the end %d sectors are bad, of %d bytes: %v", v.bad, p.written, err)
	}
}
