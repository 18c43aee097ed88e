package cli

import (
	"fmt"
	"io"
	"strings"

	"github.com/pprc-go/pprc/cmd/cli/internal/bench"
	"github.com/pprc-go/pprc/internal/base/words"
)

// A yardstickResult is the part of a benchResult that --yardstick adds. Its JSON fields are
// never renamed or removed.
type yardstickResult struct {
	Count  bench.Spread      `json:"count_cpu_seconds"`
	Moduli []bench.Yardstick `json:"moduli"`
}

func (c *benchCommand) writeComparison(w io.Writer, r bench.Comparison) error {
	if c.json {
		return printJSON(w, benchResult{
			Machine: r.Machine, Primitives: []primitiveResult{}, Counts: []benchCount{newBenchCount(r.Count)},
			Yardstick: &yardstickResult{r.Seconds, r.Yardsticks},
		})
	}
	ratio := func(x float64) string { return fmt.Sprintf("%.2f", x) }
	cpu := func(s bench.Spread) string {
		return formatSpread(s, formatSeconds) + "\t" + formatSeconds(s.Median/float64(c.Holders*c.Records))
	}

	var text strings.Builder
	text.WriteString(formatMachine(r.Machine))
	fmt.Fprintf(&text, "Over %s of %s, the median and the span of %s:\n",
		words.Plural(c.Holders, "holder"), words.Plural(c.Records, "record"), words.Plural(c.Repeat, "turn"))
	text.WriteString("work\tCPU\tCPU per record\tratio to the count\n")
	fmt.Fprintf(&text, "whole count on %s\t%s\t-\n", r.Count.Settings.Backend, cpu(r.Seconds))
	for _, y := range r.Yardsticks {
		fmt.Fprintf(&text, "yardstick at %d bits\t%s\t%s\n", y.Bits, cpu(y.Seconds), formatSpread(y.Ratio, ratio))
	}
	text.WriteString("\nThe paper's modulus has 8192 bits, and that of its authors' program 4096.\n")
	var schemes schemeList
	schemes.refer(r.Count.Settings.Backend, r.Count.Scheme)
	text.WriteString(schemes.String())
	return writeColumns(w, text.String())
}
