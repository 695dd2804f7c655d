// Package joint decodes the Hamming code and the parity of one stripe together.
// It is for stripes that have too few valid sectors to rebuild the others, and for
// those in which a valid sector is wrong. It does no I/O.
//
//	merge the reads of each sector bit by bit, and note what is unknown
//	repeat while symbol places get solved:
//	    in each damaged sector, let the Hamming code guess, given the solved places
//	    in each open place, let the parity correct errors and fill the unknown
//
// A solved stripe is a codeword near what was read. That is not proof that it is
// the one that was written: the checksums of the blocks have the last word.
package joint
