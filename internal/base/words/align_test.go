package words

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestAlignCountsColumnsOfATerminal(t *testing.T) {
	require.Equal(t, "zone     n\n渋谷区   1\ne\u0301\ufffd[2J   22\n",
		Align([][]string{{"zone", "n"}, {"渋谷区", "1"}, {"e\u0301\x1b[2J", "22"}}))
}
