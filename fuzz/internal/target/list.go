package target

// All returns the targets. Each also needs a line in fuzz/fuzz.go and one in
// fuzz/native_test.go.
func All() []Target {
	return []Target{
		{"Reader", 4, readerSeeds, reader},                         // any bytes as an archive, through every way of reading
		{"SealedBlocks", 12, sealedBlocksSeeds, sealedBlocks},      // hostile entries, index and headers under valid checksums and parity
		{"SealedSectors", 8, sealedSectorsSeeds, sealedSectors},    // hostile sector headers and payloads under valid checksums
		{"Forgery", 6, forgerySeeds, forgery},                      // encrypted archives that were changed, under valid checksums
		{"WrappedKey", 1, wrappedKeySeeds, wrappedKey},             // the age files in key blocks
		{"Heal", 6, healSeeds, heal},                               // any damage to a protected archive
		{"HealLarge", 3, healLargeSeeds, healLarge},                // damage to an archive of several spans and stripes
		{"LongPipe", 3, longPipeSeeds, longPipe},                   // a pipe that is longer than what a reader keeps in memory
		{"BitErrors", 4, bitErrorsSeeds, bitErrors},                // errors that take both codes, up to the bound and beyond
		{"Margin", 4, marginSeeds, margin},                         // damage that is promised to heal
		{"Salvage", 5, salvageSeeds, salvage},                      // damage beyond repair, and what is saved of it
		{"Dedup", 4, dedupSeeds, dedup},                            // the same for an archive with references
		{"References", 4, referencesSeeds, references},             // hostile references under valid checksums
		{"Scan", 5, scanSeeds, scan},                               // images in which pieces of archives are mixed with other data
		{"Sequence", 14, sequenceSeeds, sequence},                  // archives that follow, overwrite, store and repeat one another
		{"DamagedText", 4, damagedTextSeeds, damagedText},          // armored archives in a row or over another, and damage to their text
		{"Volumes", 4, volumesSeeds, volumes},                      // damaged and missing volumes and copies, and repair in place
		{"Overwrite", 2, overwriteSeeds, overwrite},                // one archive written over another, under bit errors
		{"WrongBlock", 1, wrongBlockSeeds, wrongBlock},             // a block that decodes wrongly under valid checksums
		{"Mapfile", 1, mapfileSeeds, mapfile},                      // ddrescue maps
		{"Extract", 8, extractSeeds, extract},                      // extraction of hostile names and links into a directory
		{"Faults", 6, faultsSeeds, faults},                         // every call while the input, the output or the system fails
		{"ReferenceBlocks", 6, sealedBlocksSeeds, referenceBlocks}, // sealed archives on the product and the reference decoder
		{"ReferenceHealing", 3, healSeeds, referenceHealing},       // damaged archives on the product and the reference decoder
		{"BlockHeader", 1, blockHeaderSeeds, blockHeader},          // block headers, with and without a valid checksum
		{"Entries", 4, entriesSeeds, entries},                      // the record tables of entries and index blocks
		{"SeekAndEnd", 1, seekAndEndSeeds, seekAndEnd},             // seek and end blocks
		{"CodeTable", 2, codeTableSeeds, codeTable},                // the tables of prefix codes
		decoderTarget("Store", "store", 1),                         // blocks of the codec store
		decoderTarget("Zstd", "zstd", 2),                           // blocks of the codec zstd
		decoderTarget("Deflate", "deflate", 1),                     // blocks of the codec deflate
		decoderTarget("Huffman", "huffman", 3),                     // blocks of the codec huffman
		decoderTarget("ShannonFano", "shannon-fano", 1),            // blocks of the codec shannon-fano
		decoderTarget("GroupedHuffman", "grouped-huffman", 1),      // blocks of the codec grouped-huffman
		decoderTarget("FGK", "fgk", 1),                             // blocks of the codec fgk
		decoderTarget("Vitter", "vitter", 1),                       // blocks of the codec vitter
		decoderTarget("Arithmetic", "arithmetic", 1),               // blocks of the codec arithmetic
		decoderTarget("LZW", "lzw", 3),                             // blocks of the codec lzw
		decoderTarget("LZWHuffman", "lzw-huffman", 3),              // blocks of the codec lzw-huffman
		decoderTarget("Mix", "mix", 3),                             // blocks of the codec mix
		{"CodecRoundTrip", 4, codecRoundTripSeeds, codecRoundTrip}, // every encoder under any options
		{"ZstdEncoder", 10, zstdEncoderSeeds, zstdEncoder},         // long, structured texts on the encoder of the default level
		{"LZWStream", 2, lzwStreamSeeds, lzwStream},                // bare LZW streams
		{"DotZ", 2, dotZSeeds, dotZ},                               // .Z files
		{"Convert", 3, convertSeeds, convert},                      // tar and zip archives, as input to packing
		{"Armor", 2, armorSeeds, armorText},                        // armored text
		{"Hamming", 1, hammingSeeds, hammingCode},                  // bit errors in a sector
		{"Parity", 1, paritySeeds, parityCode},                     // losses in a stripe
		{"SymbolErrors", 2, symbolErrorsSeeds, symbolErrors},       // errors and erasures in a stripe, up to the bound and beyond
	}
}
