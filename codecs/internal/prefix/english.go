package prefix

import "github.com/hamper-archive/hamper/codecs"

const englishWidth = 12

// englishLengths holds the codeword length of each ASCII byte as a hexadecimal
// digit. The bytes above have englishWidth bits. The format fixes these; a test
// shows how they derive from four English texts.
const englishLengths = "" +
	"cccccccccc6ccccccccccccccccccccc" +
	"3acccac899a8688c989aaaaaa988cccb" +
	"c8a999aa98bb99999ca98ac9cbcccccc" +
	"9476546654a856446a45467696bccccc"

// english returns the code of the preset [codecs.English].
func english() code {
	words := make([]codecs.Codeword, 0, 256)
	for length := uint8(1); length <= englishWidth; length++ {
		digit := "0123456789abcdef"[length]
		for symbol := range 256 {
			if symbol < 128 && englishLengths[symbol] == digit || symbol >= 128 && length == englishWidth {
				words = append(words, codecs.Codeword{Symbol: byte(symbol), Len: length})
			}
		}
	}
	return Canonical(words)
}
