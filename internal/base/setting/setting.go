// Package setting reads and writes the form in which a backend, a predicate or a sketch prints
// itself and is chosen: name(setting=value,...).
package setting

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// Auto is the value of a setting that is derived from the others, or from the circuit.
const Auto = "auto"

// MaxText is the most bytes that [Parse] takes.
const MaxText = 1024

// A Setting is a name with its value.
type Setting struct{ Name, Value string }

// Name returns text without its settings.
func Name(text string) string {
	name, _, _ := strings.Cut(text, "(")
	return name
}

// Parse returns the settings in text, of which a bare name has none. It ignores spaces around
// their names and values.
func Parse(text string) (settings []Setting, err error) {
	if len(text) > MaxText {
		return nil, fmt.Errorf("the settings are longer than %d bytes", MaxText)
	}
	_, list, opened := strings.Cut(text, "(")
	list, closed := strings.CutSuffix(list, ")")
	switch {
	case opened && !closed:
		return nil, errors.New("the settings must end with a closing parenthesis")
	case strings.TrimSpace(list) == "":
		return nil, nil
	}
	for item := range strings.SplitSeq(list, ",") {
		name, value, _ := strings.Cut(item, "=")
		s := Setting{strings.TrimSpace(name), strings.TrimSpace(value)}
		switch {
		case !isWord(s.Name) || !isWord(s.Value):
			return nil, fmt.Errorf("expected setting=value, not %q", item)
		case slices.Contains(Names(settings), s.Name):
			return nil, fmt.Errorf("%s is set twice", s.Name)
		}
		settings = append(settings, s)
	}
	return settings, nil
}

func isWord(text string) bool {
	return text != "" && strings.Trim(text, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789+-._/") == ""
}

// Names returns the name of each setting.
func Names(settings []Setting) []string {
	names := make([]string, len(settings))
	for i, s := range settings {
		names[i] = s.Name
	}
	return names
}

// Format is the inverse of [Name] and [Parse].
func Format(name string, settings []Setting) string {
	if len(settings) == 0 {
		return name
	}
	items := make([]string, len(settings))
	for i, s := range settings {
		items[i] = s.Name + "=" + s.Value
	}
	return name + "(" + strings.Join(items, ",") + ")"
}

// Unknown is the error for a setting that is none of those that are known.
func Unknown(name string, known ...string) error {
	return fmt.Errorf("unknown setting %q: choose from %s", name, strings.Join(known, ", "))
}

// Whole parses the value of a setting that is a whole number, no lower than least.
func Whole(name, value string, least int) (int, error) {
	n, err := strconv.Atoi(value)
	if err != nil || n < least {
		return 0, fmt.Errorf("%s must be a whole number of at least %d, not %q", name, least, value)
	}
	return n, nil
}
