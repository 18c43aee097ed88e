package experiments

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestTheReportLeadsWithWhatWasRun(t *testing.T) {
	o := cheap(t)
	run(t, o)
	page := read(t, o.Out, reportName)
	require.IsIncreasing(t, []int{
		0, strings.Index(page, "clustered (quick): 8 points"), strings.Index(page, "<img"), strings.Index(page, `id="summary"`),
	})
	require.NotContains(t, page, "not run")
	require.NotContains(t, page, "<td class=\"text\">"+fmCount)
}

func TestLaTeX(t *testing.T) {
	got := table{
		Header: []heading{{"name", true}, {"K", false}, {"100%", false}},
		Lines: []tableLine{
			{Cells: []string{`[a_b] & \é{$#}` + "\n東", "3", "1 [0 to 2]"}},
			{Cells: []string{"b"}, NotRun: "too large"},
		},
	}.latex("S·ln S")
	require.Equal(t, `\begin{tabular}{lrr}
\hline
name & K & 100\% \\
\hline
{[}a\_b] \& \textbackslash{}é\{\$\#\}?? & 3 & 1 {[}0 to 2] \\
b & \multicolumn{2}{p{18em}}{not run: too large} \\
\hline
\multicolumn{3}{p{36em}}{\footnotesize S$\cdot$ln S} \\
\end{tabular}
`, string(got))
}

func TestSeriesDifferWithoutColour(t *testing.T) {
	var f facet
	for i := range 35 {
		f.add(fmt.Sprint("plug-in ", i), mark{})
	}
	marks, looks := map[glyph]bool{}, map[string]bool{}
	for _, s := range styles {
		marks[s.mark] = true
	}
	for _, s := range stylesFor([]facet{f}) {
		looks[fmt.Sprint(s.mark, s.dashes)] = true
	}
	require.Len(t, marks, len(styles))
	require.Len(t, looks, len(styles)+35)
}
