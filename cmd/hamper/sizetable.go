package main

import (
	"cmp"
	"fmt"
	"io"

	"github.com/hamper-archive/hamper/cmd/hamper/internal/escape"
	"github.com/hamper-archive/hamper/cmd/hamper/internal/units"
	"github.com/hamper-archive/hamper/unpack"
)

// A sizeTable is the output of -l, in the columns of gzip -l.
type sizeTable struct {
	*job
	rows             int
	packed, unpacked int64
}

func (t *sizeTable) add(a *archive) error {
	var packed, unpacked counter
	if a.piped() {
		a.in.reader = io.TeeReader(a.in.reader, &packed)
	}
	var err error
	if a.foreign != "" {
		err = t.decodeTo(&unpacked, a, 0)
		packed = max(packed, counter(a.in.size()))
	} else {
		err = t.read(a, func(src *unpack.Source) error {
			infos, err := unpack.Describe(t.ctx, src, unpack.DescribeOptions{})
			for _, info := range infos {
				unpacked += counter(info.Size)
			}
			packed = max(packed, counter(src.Size()))
			return err
		})
	}
	if err != nil {
		return err
	}
	if t.rows == 0 && !t.quiet {
		fmt.Printf("%19s %19s %6s %s\n", "compressed", "uncompressed", "ratio", "uncompressed_name")
	}
	t.rows, t.packed, t.unpacked = t.rows+1, t.packed+int64(packed), t.unpacked+int64(unpacked)
	return sizeRow(int64(packed), int64(unpacked), cmp.Or(unpackedName(a.operand, t.flags.String("suffix")), outputLabel(a.operand)))
}

func (t *sizeTable) finish() {
	if t.rows > 1 && !t.quiet {
		t.fail("stdout", sizeRow(t.packed, t.unpacked, "(totals)"))
	}
}

func sizeRow(packed, unpacked int64, name string) error {
	_, err := fmt.Printf("%19d %19d %6s %s\n", packed, unpacked, units.Percent(unpacked-packed, unpacked), escape.Name(name))
	return err
}
