package cli

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pprc-go/pprc/internal/base/words"
	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/net/policy"
	"github.com/pprc-go/pprc/internal/settings"
)

func newDescribe(plugins settings.Plugins) *cobra.Command {
	member := newMemberFlags(plugins)
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "describe",
		Short: "Show what a federation can be asked: zones, columns, values, steps, time zone and price",
		Long: `Show what a federation can be asked: zones, columns, values, steps, time zone and price.
It reads only federation.toml, and needs no key and no network.`,
		Example: "  pprc describe --dir fed",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			f, err := member.read()
			if err != nil {
				return err
			}
			printWarnings(cmd, f.Warning(), f.OffsetsWarning())
			if asJSON {
				return printJSON(cmd.OutOrStdout(), newDescription(f))
			}
			return printf(cmd, "%s", newDescription(f))
		},
	}
	member.registerDir(cmd)
	cmd.Flags().BoolVar(&asJSON, "json", false, "print a JSON object, with every zone and value")
	return cmd
}

// A description is what describe prints. Its JSON fields are described in docs/cli.md, and are
// never renamed or removed.
type description struct {
	Version    int               `json:"version"`
	Holders    []string          `json:"holders"`
	MinHolders int               `json:"min_holders,omitempty"`
	Distinct   string            `json:"distinct"`
	Area       *grid.Area        `json:"area,omitempty"`
	CellMetres float64           `json:"cell_metres,omitempty"`
	Extent     []uint64          `json:"extent,omitempty"`
	Zones      []string          `json:"zones,omitempty"`
	Columns    []describedColumn `json:"columns"`
	TimeZone   string            `json:"timezone"`
	MaxPairs   int               `json:"max_pairs,omitempty"`
	Price      *float64          `json:"price,omitempty"`
	Delta      *float64          `json:"delta,omitempty"`
	Budget     *float64          `json:"budget,omitempty"`
	Renew      *policy.Period    `json:"renew,omitempty"`
	Rate       *policy.Rate      `json:"rate,omitempty"`

	protection string
}

type describedColumn struct {
	grid.Axis
	Values []string `json:"values,omitempty"`
}

func newDescription(f *federation.File) description {
	space := f.Grid
	d := description{
		Version: f.Version, Holders: []string{}, MinHolders: f.Policy.MinHolders, Distinct: f.Settings.Distinct,
		Extent: space.Cells, Columns: []describedColumn{}, TimeZone: space.TimeZone.String(),
		Price: f.Settings.Epsilon, Delta: f.Settings.Delta, Budget: f.Policy.Budget, Renew: f.Policy.Renew, Rate: f.Policy.Rate,
		protection: f.Protection(),
	}
	if f.Setup().HasTables() {
		d.MaxPairs = f.Policy.MaxPairs
	}
	for _, m := range f.Holders() {
		d.Holders = append(d.Holders, m.Name)
	}
	if geo := space.Geo; geo != nil {
		d.Area, d.CellMetres = &geo.Area, geo.Metres
	}
	for i := 0; space.Zones != nil && i < space.Zones.Len(); i++ {
		d.Zones = append(d.Zones, space.Zones.Name(i))
	}
	for _, axis := range space.Axes {
		d.Columns = append(d.Columns, describedColumn{axis, axis.CellNames()})
	}
	return d
}

func (d description) String() string {
	var text strings.Builder
	line := func(label, format string, args ...any) {
		fmt.Fprintf(&text, "%-11s%s\n", label, words.Printable(fmt.Sprintf(format, args...)))
	}
	line("holders", "%s", cmp.Or(listNames(d.Holders), "none yet"))
	if d.MinHolders > 0 {
		line("", "--allow-partial accepts an answer from %d or more", d.MinHolders)
	}
	line("counts", "each %s once", d.Distinct)
	switch {
	case d.Area != nil:
		line("area", "%s (W,S,E,N) in cells of %vm, for --bbox, --circle and --polygon", d.Area, d.CellMetres)
	case d.Extent != nil:
		line("grid", "%s cells, for --range", describeExtent(d.Extent))
	default:
		line("area", "none")
	}
	if d.Zones != nil {
		line("zones", "--in %s", listNames(d.Zones))
	}
	label := "columns"
	for _, c := range d.Columns {
		switch {
		case c.Kind == grid.List:
			line(label, "--where %s=%s", c.Column, listNames(c.Values))
		case c.Kind.IsPart():
			line(label, "--between %s=%s..%s", c.Column, c.Values[0], c.Values[len(c.Values)-1])
		default:
			line(label, "--between %s=%s..%s, in steps of %s", c.Column, c.Low, c.High, c.Step)
		}
		label = ""
	}
	line("time zone", "%s", d.TimeZone)
	if d.MaxPairs > 0 {
		line("tables", "in one pass, with --exact-up-to at most %d pairs of a row and an id", d.MaxPairs)
	} else {
		line("tables", "row by row")
	}
	price := "none"
	if d.Price != nil {
		price = fmt.Sprintf("epsilon %g for each count, or each row of a table", *d.Price)
	}
	line("price", "%s", price)
	if d.Price != nil && d.MaxPairs > 0 {
		line("", "or --spend, a multiple of %g, for a whole table", *d.Price)
	}
	line("", "%s", d.protection)
	return text.String()
}

// listNames writes names as a flag takes them, and cuts a long list short.
func listNames(all []string) string {
	const most = 40
	var shown []string
	for _, name := range all[:min(len(all), most)] {
		if strings.Contains(name, ",") {
			name = `"` + name + `"`
		}
		shown = append(shown, name)
	}
	text := strings.Join(shown, ",")
	if len(all) > most {
		text += fmt.Sprintf(" and %d more, which --json lists", len(all)-most)
	}
	return text
}
