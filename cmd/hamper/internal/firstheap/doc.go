// Package firstheap puts the start of the heap on huge pages, on Linux. Importing
// it is all that it takes.
//
// Work on a small file is mostly page faults: a few hundred for the heap, of
// which the initialisation of other packages causes half. One huge page costs as
// much as a dozen of them in a virtual machine. The package imports next to
// nothing, so that it is initialised before those others.
package firstheap
