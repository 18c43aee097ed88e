package cli

import (
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/pprc-go/pprc/internal/input/pgurl"
)

// hidePasswords masks those of the URLs among args wherever a message repeats one, as
// it does an argument in the wrong place.
func hidePasswords(message string, args []string) string {
	args = slices.Clone(args)
	for _, arg := range args {
		if _, value, ok := strings.Cut(arg, "="); ok && strings.HasPrefix(arg, "-") {
			args = append(args, value)
		}
	}
	// One argument may be the start of another.
	slices.SortFunc(args, func(a, b string) int { return len(b) - len(a) })
	var pairs []string
	for _, arg := range args {
		if name := pgurl.Name(arg); name != arg {
			pairs = append(pairs, strconv.Quote(arg), strconv.Quote(name), arg, name, filepath.Clean(arg), name)
		}
	}
	return strings.NewReplacer(pairs...).Replace(message)
}
