package main

import "strings"

// releasedFlags returns the names of a command's flags in the first release, or
// nil if it had no such command. Scripts may rely on their abbreviations.
func releasedFlags(command string) []string {
	const (
		reading = " quiet q silent mapfile"
		working = " force f verbose v quiet q silent threads T exclude"
		codec   = " codec level order code-width literal-bits alphabet group table flavor clear fixed-width" +
			" early-change no-clear-code no-stop-code stop-first"
		packing = " output o verify armor id protect parity hamming sector-size span" + codec
	)
	var names string
	switch command {
	case "hamper":
		names = "decompress d uncompress stdout c to-stdout keep k rm list l test t recursive r suffix S no-name n name N" +
			" max-size mapfile format version V" + working + packing
	case "pack":
		names = "files-from null no-recursion from-tar volume-size spread" + working + packing
	case "unpack":
		names = "directory C strip-components to-tar keep-broken max-size mapfile setuid devices no-same-owner" + working
	case "list":
		names = "long v l verbose json exclude" + reading
	case "cat":
		names = "exclude threads T max-size" + reading
	case "info":
		names = "json" + reading
	case "verify":
		names = "map force f json" + reading
	case "repair":
		names = "output o force f json" + reading
	case "rescue":
		names = "directory C json" + reading
	case "drill":
		names = "seed damage"
	case "analyze":
		names = "json codes tree trace full force f" + codec
	case "encode":
		names = "force f" + codec
	case "decode":
		names = codec
	case "completion", "man", "help":
	default:
		return nil
	}
	return strings.Fields(names + " help h")
}
