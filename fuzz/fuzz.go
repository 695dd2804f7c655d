// Package fuzz has the entry points for github.com/dvyukov/go-fuzz. Its tests
// have a native target of the same name for each, over the same body. A finding
// is a panic. See docs/fuzzing.md.
package fuzz

import "github.com/hamper-archive/hamper/fuzz/internal/target"

// FuzzReader tries any bytes as an archive, through every way of reading.
func FuzzReader(data []byte) int { return target.Find("Reader").Run(data) }

// FuzzSealedBlocks tries hostile entries, index and headers under valid checksums and parity.
func FuzzSealedBlocks(data []byte) int { return target.Find("SealedBlocks").Run(data) }

// FuzzForgery tries encrypted archives that were changed, under valid checksums.
func FuzzForgery(data []byte) int { return target.Find("Forgery").Run(data) }

// FuzzWrappedKey tries the age files in key blocks.
func FuzzWrappedKey(data []byte) int { return target.Find("WrappedKey").Run(data) }

// FuzzSealedSectors tries hostile sector headers and payloads under valid checksums.
func FuzzSealedSectors(data []byte) int { return target.Find("SealedSectors").Run(data) }

// FuzzHeal tries any damage to a protected archive.
func FuzzHeal(data []byte) int { return target.Find("Heal").Run(data) }

// FuzzHealLarge tries damage to an archive of several spans and stripes.
func FuzzHealLarge(data []byte) int { return target.Find("HealLarge").Run(data) }

// FuzzLongPipe tries a pipe that is longer than what a reader keeps in memory.
func FuzzLongPipe(data []byte) int { return target.Find("LongPipe").Run(data) }

// FuzzMargin tries damage that is promised to heal.
func FuzzMargin(data []byte) int { return target.Find("Margin").Run(data) }

// FuzzBitErrors tries bit errors that take both codes to heal, up to the bound and beyond.
func FuzzBitErrors(data []byte) int { return target.Find("BitErrors").Run(data) }

// FuzzSalvage tries damage beyond repair, and what is saved of it.
func FuzzSalvage(data []byte) int { return target.Find("Salvage").Run(data) }

// FuzzScan tries images in which pieces of archives are mixed with other data.
func FuzzScan(data []byte) int { return target.Find("Scan").Run(data) }

// FuzzSequence tries archives that follow, overwrite, store and repeat one another.
func FuzzSequence(data []byte) int { return target.Find("Sequence").Run(data) }

// FuzzDamagedText tries armored archives in a row or over another, and damage to their text.
func FuzzDamagedText(data []byte) int { return target.Find("DamagedText").Run(data) }

// FuzzVolumes tries damaged and missing volumes and copies, and repair in place.
func FuzzVolumes(data []byte) int { return target.Find("Volumes").Run(data) }

// FuzzOverwrite tries one archive written over another, under bit errors.
func FuzzOverwrite(data []byte) int { return target.Find("Overwrite").Run(data) }

// FuzzWrongBlock tries a block that decodes wrongly under valid checksums.
func FuzzWrongBlock(data []byte) int { return target.Find("WrongBlock").Run(data) }

// FuzzMapfile tries ddrescue maps.
func FuzzMapfile(data []byte) int { return target.Find("Mapfile").Run(data) }

// FuzzExtract tries extraction of hostile names and links into a directory.
func FuzzExtract(data []byte) int { return target.Find("Extract").Run(data) }

// FuzzFaults tries every call while the input, the output or the system fails.
func FuzzFaults(data []byte) int { return target.Find("Faults").Run(data) }

// FuzzReferenceBlocks tries sealed archives on the product and the reference decoder.
func FuzzReferenceBlocks(data []byte) int { return target.Find("ReferenceBlocks").Run(data) }

// FuzzReferenceHealing tries damaged archives on the product and the reference decoder.
func FuzzReferenceHealing(data []byte) int { return target.Find("ReferenceHealing").Run(data) }

// FuzzBlockHeader tries block headers, with and without a valid checksum.
func FuzzBlockHeader(data []byte) int { return target.Find("BlockHeader").Run(data) }

// FuzzEntries tries the record tables of entries and index blocks.
func FuzzEntries(data []byte) int { return target.Find("Entries").Run(data) }

// FuzzSeekAndEnd tries seek and end blocks.
func FuzzSeekAndEnd(data []byte) int { return target.Find("SeekAndEnd").Run(data) }

// FuzzCodeTable tries the tables of prefix codes.
func FuzzCodeTable(data []byte) int { return target.Find("CodeTable").Run(data) }

// FuzzStore tries blocks of the codec store.
func FuzzStore(data []byte) int { return target.Find("Store").Run(data) }

// FuzzZstd tries blocks of the codec zstd.
func FuzzZstd(data []byte) int { return target.Find("Zstd").Run(data) }

// FuzzDeflate tries blocks of the codec deflate.
func FuzzDeflate(data []byte) int { return target.Find("Deflate").Run(data) }

// FuzzHuffman tries blocks of the codec huffman.
func FuzzHuffman(data []byte) int { return target.Find("Huffman").Run(data) }

// FuzzShannonFano tries blocks of the codec shannon-fano.
func FuzzShannonFano(data []byte) int { return target.Find("ShannonFano").Run(data) }

// FuzzGroupedHuffman tries blocks of the codec grouped-huffman.
func FuzzGroupedHuffman(data []byte) int { return target.Find("GroupedHuffman").Run(data) }

// FuzzFGK tries blocks of the codec fgk.
func FuzzFGK(data []byte) int { return target.Find("FGK").Run(data) }

// FuzzVitter tries blocks of the codec vitter.
func FuzzVitter(data []byte) int { return target.Find("Vitter").Run(data) }

// FuzzArithmetic tries blocks of the codec arithmetic.
func FuzzArithmetic(data []byte) int { return target.Find("Arithmetic").Run(data) }

// FuzzLZW tries blocks of the codec lzw.
func FuzzLZW(data []byte) int { return target.Find("LZW").Run(data) }

// FuzzLZWHuffman tries blocks of the codec lzw-huffman.
func FuzzLZWHuffman(data []byte) int { return target.Find("LZWHuffman").Run(data) }

// FuzzCodecRoundTrip tries every encoder under any options.
func FuzzCodecRoundTrip(data []byte) int { return target.Find("CodecRoundTrip").Run(data) }

// FuzzZstdEncoder tries long, structured texts on the encoder of the default level.
func FuzzZstdEncoder(data []byte) int { return target.Find("ZstdEncoder").Run(data) }

// FuzzLZWStream tries bare LZW streams.
func FuzzLZWStream(data []byte) int { return target.Find("LZWStream").Run(data) }

// FuzzDotZ tries .Z files.
func FuzzDotZ(data []byte) int { return target.Find("DotZ").Run(data) }

// FuzzConvert tries tar and zip archives, as input to packing.
func FuzzConvert(data []byte) int { return target.Find("Convert").Run(data) }

// FuzzArmor tries armored text.
func FuzzArmor(data []byte) int { return target.Find("Armor").Run(data) }

// FuzzHamming tries bit errors in a sector.
func FuzzHamming(data []byte) int { return target.Find("Hamming").Run(data) }

// FuzzParity tries losses in a stripe.
func FuzzParity(data []byte) int { return target.Find("Parity").Run(data) }

// FuzzSymbolErrors tries errors and erasures in a stripe, up to the bound and beyond.
func FuzzSymbolErrors(data []byte) int { return target.Find("SymbolErrors").Run(data) }

// FuzzMix tries blocks of the codec mix.
func FuzzMix(data []byte) int { return target.Find("Mix").Run(data) }

// FuzzDedup tries damage beyond repair to an archive with references.
func FuzzDedup(data []byte) int { return target.Find("Dedup").Run(data) }

// FuzzReferences tries hostile references under valid checksums.
func FuzzReferences(data []byte) int { return target.Find("References").Run(data) }
