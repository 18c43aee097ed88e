package he

import "strings"

// Describe returns the name of b, with all its settings if it is [Configurable]. A backend that
// embeds a Configurable under a name of its own has no settings, unless it prints that name too.
func Describe(b Backend) string {
	name := b.Traits().Name
	if own, ok := b.(Configurable); ok && strings.HasPrefix(own.String(), name+"(") {
		return own.String()
	}
	return name
}
