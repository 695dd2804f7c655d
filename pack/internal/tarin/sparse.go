package tarin

import (
	"archive/tar"
	"bytes"
	"errors"
	"strconv"
	"strings"

	"github.com/hamper-archive/hamper/format"
)

// Places in a tar header.
const (
	sizeAt    = 124
	typeAt    = 156
	oldMapAt  = 386
	fieldSize = 12
)

var errSparse = errors.New("invalid sparse map")

// sparseMap recovers the extents of h from the bytes that archive/tar read to
// parse it. That package has accepted them, and keeps the map to itself.
func sparseMap(h *tar.Header, read []byte) (extents []format.Extent, sparse bool, err error) {
	version := h.PAXRecords["GNU.sparse.major"] + "." + h.PAXRecords["GNU.sparse.minor"]
	list := h.PAXRecords["GNU.sparse.map"]
	if h.Typeflag != tar.TypeGNUSparse && version != "1.0" && version != "0.0" && version != "0.1" && (version != "." || list == "") {
		if version != "." {
			return nil, false, errors.New("unknown version of the sparse format")
		}
		return nil, false, nil
	}
	header, rest, stored := ownHeader(read)
	if header == nil {
		return nil, false, errSparse
	}
	if size := h.PAXRecords["size"]; size != "" {
		stored = decimal(size)
	}
	var numbers []int64
	switch {
	case h.Typeflag == tar.TypeGNUSparse:
		numbers = appendOldMap(nil, header[oldMapAt:], 4)
		for ; len(rest) >= blockSize; rest = rest[blockSize:] {
			numbers = appendOldMap(numbers, rest, 21)
		}
	case version == "1.0": // the map leads the contents
		stored -= int64(len(rest))
		lines := strings.Split(string(rest), "\n")
		count := decimal(lines[0])
		if count < 0 || count > int64(len(lines)-1)/2 {
			return nil, false, errSparse
		}
		for _, line := range lines[1:][:2*count] {
			numbers = append(numbers, decimal(line))
		}
	case list != "":
		for field := range strings.SplitSeq(list, ",") {
			numbers = append(numbers, decimal(field))
		}
	}
	var end int64
	for ; len(numbers) >= 2; numbers = numbers[2:] {
		offset, length := numbers[0], numbers[1]
		switch {
		case offset < end || length < 0 || length > h.Size-offset:
			return nil, false, errSparse
		case length == 0:
			continue
		case offset == end && len(extents) > 0:
			extents[len(extents)-1].Length += length
		default:
			extents = append(extents, format.Extent{Offset: offset, Length: length})
		}
		end, stored = offset+length, stored-length
	}
	if stored != 0 {
		return nil, false, errSparse
	}
	return extents, true, nil
}

// ownHeader steps over the pax and long-name headers. It returns the member's
// own header, what follows it, and its size field.
func ownHeader(read []byte) (header, rest []byte, size int64) {
	for len(read) >= blockSize {
		header, rest, size = read[:blockSize], read[blockSize:], numeric(read[sizeAt:])
		if t := header[typeAt]; t != tar.TypeXHeader && t != tar.TypeGNULongName && t != tar.TypeGNULongLink {
			return header, rest, size
		}
		if size < 0 || size > int64(len(rest)) {
			break
		}
		read = rest[min(int(size+(-size&(blockSize-1))), len(rest)):]
	}
	return nil, nil, 0
}

// appendOldMap reads up to n pairs of the old GNU format.
func appendOldMap(numbers []int64, b []byte, n int) []int64 {
	for ; n > 0 && b[0] != 0; n, b = n-1, b[2*fieldSize:] {
		numbers = append(numbers, numeric(b), numeric(b[fieldSize:]))
	}
	return numbers
}

// numeric reads a field in octal or base 256. It is negative if invalid.
func numeric(b []byte) int64 {
	b = b[:fieldSize]
	if b[0]&0x80 == 0 {
		digits, _, _ := bytes.Cut(bytes.Trim(b, " \x00"), []byte{0})
		v, err := strconv.ParseInt("0"+string(digits), 8, 64)
		if err != nil {
			return -1
		}
		return v
	}
	v := int64(b[0] & 0x7f)
	for _, c := range b[1:] {
		if v>>55 != 0 {
			return -1
		}
		v = v<<8 | int64(c)
	}
	return v
}

// decimal is negative if s is invalid.
func decimal(s string) int64 {
	v, err := strconv.ParseInt(s, 10, 64)
	if err != nil {
		return -1
	}
	return v
}
