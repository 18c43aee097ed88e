package question

import (
	"testing"

	"github.com/stretchr/testify/require"
)

// A grid takes both names of each pair for one column, so the second filter would replace the first.
func TestTwoFiltersOnOneColumnAreRefusedInAnyCase(t *testing.T) {
	for _, spellings := range [][2]string{{"type", "TYPE"}, {"τύπος", "ΤΎΠΟΣ"}} {
		q := Question{Where: []Where{
			{Column: spellings[0], Values: []string{"bike"}},
			{Column: spellings[1], Values: []string{"scooter"}, Not: true},
		}}
		require.ErrorContains(t, q.checkFilters(), "has two ranges or sets")
	}
}
