package lineup

import (
	"errors"
	"fmt"
	"strings"
)

// maxNames is the most names that one list may stand for.
const maxNames = 256

// Split returns the names in a list such as "she,bgv(logn=13|14,logq=218)". A comma inside
// parentheses separates settings, and not names. A setting with several values, separated
// by bars, gives a name for each. Spaces around a name, a setting or a value are dropped.
func Split(list string) (names []string, _ error) {
	for more := true; more; {
		end := strings.IndexAny(list, ",()")
		if end < 0 {
			end = len(list)
		}
		name, rest := strings.TrimSpace(list[:end]), list[end:]
		expanded := []string{name}
		if after, opened := strings.CutPrefix(rest, "("); opened {
			settings, tail, closed := strings.Cut(after, ")")
			if !closed || strings.Contains(settings, "(") {
				return nil, fmt.Errorf("the settings of %q need one closing parenthesis", name)
			}
			expanded, rest = expand(name, settings), strings.TrimSpace(tail)
		}
		list, more = strings.CutPrefix(rest, ",")
		names = append(names, expanded...)
		switch {
		case name == "":
			return nil, errors.New("a name is empty")
		case !more && rest != "":
			return nil, fmt.Errorf("expected a comma before %q", rest)
		case len(names) > maxNames:
			return nil, fmt.Errorf("the list stands for more than %d names", maxNames)
		}
	}
	return names, nil
}

// expand returns name with each combination of the values of its settings. It stops
// combining once there are more than maxNames.
func expand(name, settings string) []string {
	starts := []string{name + "("}
	for setting := range strings.SplitSeq(settings, ",") {
		key, values, assigned := strings.Cut(setting, "=")
		key = strings.TrimSpace(key)
		if assigned {
			key += "="
		}
		var longer []string
		for _, start := range starts {
			for value := range strings.SplitSeq(values, "|") {
				if len(longer) <= maxNames {
					longer = append(longer, start+key+strings.TrimSpace(value)+",")
				}
			}
		}
		starts = longer
	}
	for i, start := range starts {
		starts[i] = strings.TrimSuffix(start, ",") + ")"
	}
	return starts
}
