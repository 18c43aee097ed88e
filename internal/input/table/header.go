package table

import (
	"slices"
	"strings"
)

func count(cells []Cell, is func(Cell) bool) (n int) {
	for _, cell := range cells {
		if is(cell) {
			n++
		}
	}
	return n
}

func isPresent(c Cell) bool { return c.kind != Null }

func isPoint(c Cell) bool { return c.AsPoint().kind == Point }

// isValue reports whether a cell is unlike a column's name.
func isValue(c Cell) bool {
	_, number := parseFloat(c.text, true)
	return number || isPoint(c) || c.kind == Time
}

func countValues(cells []Cell) int { return count(cells, isValue) }

// hasPlace reports whether a row has two numbers or a point.
func hasPlace(cells []Cell) bool {
	return countValues(cells) >= 2 || slices.ContainsFunc(cells, isPoint)
}

func isComment(cells []Cell) bool {
	return strings.HasPrefix(cells[0].text, "#") || strings.HasPrefix(cells[0].text, "//")
}

// isPlaceholder reports whether a cell stands for a missing value.
func isPlaceholder(c Cell) bool {
	return slices.ContainsFunc([]string{"NA", "N/A", "#N/A", "NaN", "null", "None", `\N`, "-", "?"},
		func(s string) bool { return strings.EqualFold(c.text, s) })
}

// isBadRow tells it from a title, above data without a header.
func isBadRow(cells []Cell) bool {
	return !isComment(cells) && (count(cells, isPresent) > 1 || countValues(cells) > 0)
}

// isTitleOf chooses between two rows of names that both span the table. The
// lower may be units or a bad row.
func isTitleOf(upper, lower Row) bool {
	if slices.Equal(upper.Cells, lower.Cells) {
		return false
	}
	return isComment(upper.Cells) || lower.Line > upper.Line+1 || filled(upper.Cells) > filled(lower.Cells) ||
		2*count(upper.Cells, isPresent) <= count(lower.Cells, isPresent)
}

// commonest returns the most frequent measure of the rows, and of two the larger.
func commonest(rows []Row, measure func([]Cell) int) (best int) {
	tally := map[int]int{}
	for _, row := range rows {
		n := measure(row.Cells)
		tally[n]++
		if tally[n] > tally[best] || tally[n] == tally[best] && n > best {
			best = n
		}
	}
	return best
}

func usualWidth(rows []Row) int { return commonest(rows, func(cells []Cell) int { return len(cells) }) }

// findTop returns the index of the table's first row, and whether that looks
// like a header. A header is the fullest row of names above the first data.
func findTop(sample []Row) (top int, header bool) {
	body := slices.DeleteFunc(slices.Clone(sample), func(r Row) bool { return countValues(r.Cells) == 0 })
	if len(body) == 0 {
		body = sample
	}
	present := commonest(body, func(cells []Cell) int { return count(cells, isPresent) })
	values, width := commonest(body, countValues), commonest(body, filled)
	best, names := None, 0
	for i, row := range sample {
		n, v := count(row.Cells, isPresent), countValues(row.Cells)
		wide := 2*n > present || filled(row.Cells) >= width && n > 1
		gaps := count(row.Cells, isPlaceholder) > 1
		switch {
		case !gaps && (v == 0 && wide || v < values && n-v > max(2, present-values+1)): // A name may be a year.
			n = min(filled(row.Cells), width)
			tied := best != None && n == names && values > 0 && (best == i-1 || isComment(sample[best].Cells))
			if n > names || tied && isTitleOf(sample[best], row) {
				best, names = i, n
			}
		case (v >= min(2, values) || n >= present) && v > 0 && wide && (!isComment(row.Cells) || v >= values):
			if best != None {
				return best, true
			}
			for i > 0 && isBadRow(sample[i-1].Cells) {
				i--
			}
			return i, false
		}
	}
	return max(best, 0), best != None
}
