package fuzz_test

import "testing"

func FuzzReader(f *testing.F)           { native(f) }
func FuzzSealedBlocks(f *testing.F)     { native(f) }
func FuzzForgery(f *testing.F)          { native(f) }
func FuzzWrappedKey(f *testing.F)       { native(f) }
func FuzzSealedSectors(f *testing.F)    { native(f) }
func FuzzHeal(f *testing.F)             { native(f) }
func FuzzHealLarge(f *testing.F)        { native(f) }
func FuzzLongPipe(f *testing.F)         { native(f) }
func FuzzMargin(f *testing.F)           { native(f) }
func FuzzSalvage(f *testing.F)          { native(f) }
func FuzzScan(f *testing.F)             { native(f) }
func FuzzSequence(f *testing.F)         { native(f) }
func FuzzVolumes(f *testing.F)          { native(f) }
func FuzzMapfile(f *testing.F)          { native(f) }
func FuzzExtract(f *testing.F)          { native(f) }
func FuzzFaults(f *testing.F)           { native(f) }
func FuzzReferenceBlocks(f *testing.F)  { native(f) }
func FuzzReferenceHealing(f *testing.F) { native(f) }
func FuzzBlockHeader(f *testing.F)      { native(f) }
func FuzzEntries(f *testing.F)          { native(f) }
func FuzzSeekAndEnd(f *testing.F)       { native(f) }
func FuzzCodeTable(f *testing.F)        { native(f) }
func FuzzStore(f *testing.F)            { native(f) }
func FuzzZstd(f *testing.F)             { native(f) }
func FuzzDeflate(f *testing.F)          { native(f) }
func FuzzHuffman(f *testing.F)          { native(f) }
func FuzzShannonFano(f *testing.F)      { native(f) }
func FuzzGroupedHuffman(f *testing.F)   { native(f) }
func FuzzFGK(f *testing.F)              { native(f) }
func FuzzVitter(f *testing.F)           { native(f) }
func FuzzArithmetic(f *testing.F)       { native(f) }
func FuzzLZW(f *testing.F)              { native(f) }
func FuzzLZWHuffman(f *testing.F)       { native(f) }
func FuzzCodecRoundTrip(f *testing.F)   { native(f) }
func FuzzZstdEncoder(f *testing.F)      { native(f) }
func FuzzLZWStream(f *testing.F)        { native(f) }
func FuzzDotZ(f *testing.F)             { native(f) }
func FuzzArmor(f *testing.F)            { native(f) }
func FuzzHamming(f *testing.F)          { native(f) }
func FuzzSymbolErrors(f *testing.F)     { native(f) }
func FuzzParity(f *testing.F)           { native(f) }
func FuzzMix(f *testing.F)              { native(f) }
func FuzzDedup(f *testing.F)            { native(f) }
func FuzzReferences(f *testing.F)       { native(f) }
