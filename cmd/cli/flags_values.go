package cli

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/pprc-go/pprc"
)

// cutWhere returns the filter of COLUMN=A,B or COLUMN!=A,B, and the text of its values.
func cutWhere(text string) (w pprc.Where, values string, _ error) {
	column, values, _ := strings.Cut(text, "=")
	column, w.Not = strings.CutSuffix(strings.TrimSpace(column), "!")
	w.Column = strings.TrimSpace(column)
	if w.Column == "" || strings.TrimSpace(values) == "" {
		return w, "", errors.New("expected COLUMN=A,B or COLUMN!=A,B, such as type=ebike,scooter")
	}
	return w, values, nil
}

// parseWhere reads a --where. listed, unless it is nil, returns the values that a column has.
func parseWhere(text string, listed func(column string) []string) (pprc.Where, error) {
	w, values, err := cutWhere(text)
	if err != nil {
		return w, err
	}
	var known []string
	if listed != nil {
		known = listed(w.Column)
	}
	w.Values, err = parseValues("where", values, known)
	return w, err
}

// maxValuesFile leaves room for the most values, each of them long.
const maxValuesFile = 16 << 20

// parseValues reads a flag's values, which have commas between, or are the lines of @FILE.
func parseValues(flag, text string, known []string) ([]string, error) {
	path, isFile := strings.CutPrefix(text, "@")
	if !isFile {
		return splitNames(flag, []string{text}, known)
	}
	return readFile(flag, path, "", func(r io.Reader) (values []string, _ error) {
		data, err := io.ReadAll(io.LimitReader(r, maxValuesFile+1))
		if len(data) > maxValuesFile {
			return nil, fmt.Errorf("larger than %d bytes", maxValuesFile)
		}
		for _, line := range strings.FieldsFunc(strings.TrimPrefix(string(data), "\ufeff"), func(r rune) bool { return r == '\n' || r == '\r' }) {
			if value := strings.TrimSpace(line); value != "" {
				values = append(values, value)
			}
		}
		if err == nil && values == nil {
			err = errors.New("the file has no values")
		}
		return values, err
	})
}

// splitNames cuts texts at their commas, except inside quotes or the longest known name.
func splitNames(flag string, texts, known []string) (in pprc.In, _ error) {
	isKnown := map[string]bool{}
	for _, name := range known {
		isKnown[strings.ToLower(name)] = true
	}
	for _, text := range texts {
		for pieces := strings.Split(text, ","); len(pieces) > 0; {
			n, name := 1, strings.TrimSpace(pieces[0])
			for i := 1; i <= min(len(pieces), maxCommas); i++ {
				joined := strings.TrimSpace(strings.Join(pieces[:i], ","))
				if bare := strings.Trim(joined, `"`); isKnown[strings.ToLower(joined)] {
					n, name = i, joined
				} else if joined == `"`+bare+`"` && !strings.Contains(bare, `"`) {
					n, name = i, bare
				}
			}
			if name == "" {
				return nil, fmt.Errorf("--%s %q has an empty name", flag, text)
			}
			in, pieces = append(in, name), pieces[n:]
		}
	}
	return in, nil
}

// maxCommas bounds those in one name.
const maxCommas = 16
