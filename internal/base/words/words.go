// Package words writes numbers for people.
package words

import "fmt"

// Plural returns n and a noun that agrees with it: "1 row", "2 rows".
func Plural[T int | int64](n T, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}

// Bytes returns a size in B, kB or MB.
func Bytes[T int | int64](n T) string {
	switch {
	case n < 1e3:
		return fmt.Sprintf("%d B", n)
	case n < 1e6:
		return fmt.Sprintf("%.1f kB", float64(n)/1e3)
	}
	return fmt.Sprintf("%.1f MB", float64(n)/1e6)
}

// Sentences are lines of a report.
type Sentences []string

// Say adds a sentence.
func (s *Sentences) Say(format string, args ...any) { *s = append(*s, fmt.Sprintf(format, args...)) }
