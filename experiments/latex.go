package experiments

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

// wrapFrom is the length from which the cells of a column of text are set as paragraphs.
const wrapFrom = 45

// latex returns t as a tabular environment, with the notes below its last rule. It needs no package.
func (t table) latex(notes ...string) []byte {
	var out strings.Builder
	var spec string
	var titles []string
	for i, h := range t.Header {
		spec += t.alignment(i)
		titles = append(titles, h.Title)
	}
	fmt.Fprintf(&out, "\\begin{tabular}{%s}\n\\hline\n%s \\\\\n\\hline\n", spec, latexCells(titles))
	for _, line := range t.Lines {
		out.WriteString(latexCells(line.Cells))
		if rest := len(t.Header) - len(line.Cells); line.NotRun != "" && rest > 0 {
			fmt.Fprintf(&out, " & \\multicolumn{%d}{p{18em}}{not run: %s}", rest, latexText(line.NotRun))
		} else if line.NotRun != "" {
			out.WriteString(" (not run: " + latexText(line.NotRun) + ")")
		}
		out.WriteString(" \\\\\n")
	}
	out.WriteString("\\hline\n")
	for _, note := range notes {
		fmt.Fprintf(&out, "\\multicolumn{%d}{p{36em}}{\\footnotesize %s} \\\\\n", len(t.Header), latexText(note))
	}
	out.WriteString("\\end{tabular}\n")
	return []byte(out.String())
}

func (t table) alignment(column int) string {
	if !t.Header[column].Text {
		return "r"
	}
	for _, line := range t.Lines {
		if column < len(line.Cells) && utf8.RuneCountInString(line.Cells[column]) >= wrapFrom &&
			strings.Contains(line.Cells[column], " ") {
			return "p{17em}"
		}
	}
	return "l"
}

func latexCells(cells []string) string {
	escaped := make([]string, len(cells))
	for i, cell := range cells {
		escaped[i] = latexText(cell)
	}
	return strings.Join(escaped, " & ")
}

// latexSigns has what LaTeX would take for a command, or print as something else. A bracket or
// a star at the start of a line would be an argument of the line break before it.
var latexSigns = map[rune]string{
	'\\': `\textbackslash{}`, '{': `\{`, '}': `\}`, '$': `\$`, '&': `\&`, '#': `\#`, '%': `\%`, '_': `\_`,
	'^': `\^{}`, '~': `\~{}`, '<': `$<$`, '>': `$>$`, '|': `$|$`, '[': `{[}`, '*': `{*}`, '"': `''`,
	'·': `$\cdot$`, '×': `$\times$`, '≈': `$\approx$`, '“': "``", '”': `''`,
}

// latexText keeps ASCII and the accented letters of Western Europe, which every LaTeX engine can
// set. Any other character becomes a question mark.
func latexText(text string) string {
	var out strings.Builder
	for _, r := range text {
		switch sign, special := latexSigns[r]; {
		case special:
			out.WriteString(sign)
		case r >= ' ' && r <= '~', r >= 'À' && r <= 'ÿ' && unicode.IsLetter(r) && !strings.ContainsRune("ÐðÞþ", r):
			out.WriteRune(r)
		default:
			out.WriteByte('?')
		}
	}
	return out.String()
}
