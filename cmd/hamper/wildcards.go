package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/hamper-archive/hamper/cmd/hamper/internal/wildcard"
	"github.com/hamper-archive/hamper/format/quote"
)

// expandOperands does for a normalized command line what the shells of Windows
// do not. Members are left alone: they are matched in the archive.
func expandOperands(command *cli.Command, args []string) ([]string, error) {
	first := slices.Index(args, "--") + 1
	expanded, hasMembers := slices.Clone(args[:first]), strings.Contains(command.ArgsUsage, "MEMBER")
	for i, operand := range args[first:] {
		paths := []string{operand}
		if i == 0 || !hasMembers {
			paths = wildcard.Expand(operand)
		}
		if hasMembers && len(paths) > 1 {
			return nil, usageError(fmt.Sprintf("%s matches %d files, and %s reads one archive", quote.Path(operand), len(paths), command.Name))
		}
		expanded = append(expanded, paths...)
	}
	return expanded, nil
}
