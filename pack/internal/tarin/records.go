package tarin

import (
	"archive/tar"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
)

var errRecord = fmt.Errorf("%w: malformed pax record", tar.ErrHeader)

// readRecords reads the data of a pax header: records of the form
// "length key=value\n". The numbers of a sparse map go to m as they come, since
// there may be any number of them.
func (r *Reader) readRecords(m *sparseMap) (map[string]string, error) {
	records := map[string]string{}
	room := int64(maxHeaders)
	for r.left > 0 {
		if next, err := r.in.Peek(1); err == nil && next[0] == 0 { // some programs pad the records
			break
		}
		start := r.left
		length, stop, err := r.readDecimal()
		if err != nil || stop != ' ' || length > start {
			return nil, malformed(err)
		}
		end := start - length // r.left after the record
		key, err := r.readKey(end)
		if err != nil {
			return nil, err
		}
		switch key {
		case "GNU.sparse.map", "GNU.sparse.offset", "GNU.sparse.numbytes":
			if key != "GNU.sparse.map" && m.wantsLength != (key == "GNU.sparse.numbytes") {
				return nil, errSparse
			}
			if err := r.readList(m, end); err != nil {
				return nil, err
			}
			continue
		}
		if room -= min(length, maxHeaders) + recordOverhead; room < 0 {
			return nil, errLargeHeader()
		}
		value := make([]byte, r.left-end)
		if _, err := io.ReadFull(r, value); err != nil || value[len(value)-1] != '\n' {
			return nil, malformed(err)
		}
		records[key] = string(value[:len(value)-1])
	}
	return records, nil
}

// malformed returns errRecord, unless the input has failed.
func malformed(err error) error {
	if err == nil || errors.Is(err, io.EOF) || errors.Is(err, errNumber) {
		return errRecord
	}
	return err
}

// readKey reads a key and its "=", and leaves at least a byte before end.
func (r *Reader) readKey(end int64) (string, error) {
	const longest = 4 << 10
	var key []byte
	for r.left > end+1 && len(key) < longest {
		b, err := r.readByte()
		if err != nil {
			return "", err
		}
		if b == '=' && len(key) > 0 {
			return string(key), nil
		}
		key = append(key, b)
	}
	return "", errRecord
}

var errNumber = errors.New("invalid number")

// readDecimal reads a number, and the byte that ends it.
func (r *Reader) readDecimal() (v int64, stop byte, err error) {
	for digits := 0; ; digits++ {
		b, err := r.readByte()
		switch {
		case err != nil:
			return 0, 0, err
		case b < '0' || b > '9':
			if digits == 0 {
				err = errNumber
			}
			return v, b, err
		case v > (math.MaxInt64-int64(b-'0'))/10:
			return 0, 0, errNumber
		}
		v = v*10 + int64(b-'0')
	}
}

// nameUnknown tells of the records that say something which an entry cannot
// hold, once for each key. Access times, inode numbers and the like do not count.
func (r *Reader) nameUnknown(records map[string]string, tell func(error)) {
	const most = 100
	var unknown []string
	for key := range records {
		switch key {
		case "SCHILY.dev", "SCHILY.ino", "SCHILY.nlink", "SCHILY.archtype", "SCHILY.realsize", "SCHILY.devmajor", "SCHILY.devminor", //nolint:misspell // star spells it so
			"SUN.devmajor", "SUN.devminor", "SUN.holesdata", "LIBARCHIVE.creationtime", "LIBARCHIVE.symlinktype",
			accessRecord, defaultRecord, nfs4Record, selinuxRecord:
			continue
		}
		known := slices.ContainsFunc([]string{starXattr, bsdXattr, "GNU.sparse."}, func(prefix string) bool { return strings.HasPrefix(key, prefix) })
		if !known && strings.Contains(key, ".") && !r.named[key] { // only a vendor's keys have a dot
			unknown = append(unknown, key)
		}
	}
	slices.Sort(unknown)
	for _, key := range unknown[:min(len(unknown), most-len(r.named))] {
		r.named[key] = true
		tell(fmt.Errorf("the pax record %.100q is left out, here and wherever it recurs", key))
	}
}
