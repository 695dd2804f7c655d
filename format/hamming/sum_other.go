//go:build !amd64 || noasm

package hamming

func sumRows(dst, src []byte, order []uint16, width int) { sumRowsGo(dst, src, order, width) }
