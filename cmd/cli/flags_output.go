package cli

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pprc-go/pprc"
	"github.com/pprc-go/pprc/internal/base/atomicfile"
)

// outputFlags are the flags that say how a count or a table is shown.
type outputFlags struct {
	json, csv, dryRun bool
	// page and layer are the paths of --map and --geojson.
	page, layer string
}

func (f *outputFlags) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.BoolVar(&f.json, "json", false, "print the result as JSON, with times and bytes")
	flags.BoolVar(&f.csv, "csv", false, "print the table of --each as CSV")
	flags.BoolVar(&f.dryRun, "dry-run", false, "say what would be counted, what holders would learn, the price and the error, and ask nothing")
	flags.StringVar(&f.page, "map", "", "also draw the result in an HTML `file`, which loads nothing from any network")
	flags.StringVar(&f.layer, "geojson", "", "also write a table by zone, feature or cell to a GeoJSON `file`, as a layer for a GIS")
}

// check finds, before anything is asked and paid for, what would keep it from being shown.
func (f *outputFlags) check(region regionFlags, inputs []string) error {
	switch {
	case f.json && f.csv:
		return errors.New("choose one of --json and --csv")
	case f.csv && region.each == "":
		return errors.New("--csv prints a table: add --each, or use --json")
	case f.layer != "" && !hasShapes(region):
		return errors.New("--geojson writes a table of shapes: add --each zone, --each feature or --each cell=LENGTH")
	}
	outputs := []output{{"map", f.page}, {"geojson", f.layer}, {"region-out", region.out}}
	for i, o := range outputs[:2] {
		if o.path == "" {
			continue
		}
		if err := o.check(inputs, outputs[i+1:]); err != nil {
			return err
		}
	}
	return nil
}

// hasShapes reports whether --each names a kind of row that is a place.
func hasShapes(region regionFlags) bool {
	// With a range of a column of that name, cell=STEP cuts the column.
	isColumn := slices.ContainsFunc(region.chosen.Between, func(b pprc.Between) bool { return strings.EqualFold(b.Column, "cell") })
	return region.has(pprc.EachZone) || region.has(pprc.EachFeature) ||
		slices.ContainsFunc(strings.Split(region.each, ","), func(kind string) bool {
			name, _, hasLength := strings.Cut(kind, "=")
			return strings.TrimSpace(name) == "cell" && hasLength && !isColumn
		})
}

// An output is the file that a flag names. Its path is empty if it is not wanted.
type output struct{ flag, path string }

// check refuses a path that cannot be written, or is that of an input or of another output.
func (o output) check(inputs []string, others []output) error {
	for _, other := range others {
		if other.path != "" && samePath(o.path, other.path) {
			return fmt.Errorf("--%s and --%s name the same file", o.flag, other.flag)
		}
	}
	if info, err := os.Stat(o.path); err == nil && !info.Mode().IsRegular() {
		return fmt.Errorf("--%s %s is not a plain file", o.flag, o.path)
	}
	trial, err := os.CreateTemp(filepath.Dir(o.path), ".pprc-*")
	if err != nil {
		return fmt.Errorf("--%s %s: %w", o.flag, o.path, errors.Unwrap(err))
	}
	return errors.Join(trial.Close(), os.Remove(trial.Name()), checkNotInput(o.flag, o.path, inputs))
}

// samePath reports whether two paths, which need not exist yet, have one name in one folder.
func samePath(a, b string) bool {
	folderA, errA := os.Stat(filepath.Dir(a))
	folderB, errB := os.Stat(filepath.Dir(b))
	return errA == nil && errB == nil && os.SameFile(folderA, folderB) && filepath.Base(a) == filepath.Base(b)
}

// save replaces the file, if it is wanted, with one that only its owner can read.
func (o output) save(write func(io.Writer) error) error {
	if o.path == "" {
		return nil
	}
	var content bytes.Buffer
	err := write(&content)
	if err == nil {
		err = atomicfile.Replace(o.path, content.Bytes(), 0o600)
	}
	if err != nil {
		return fmt.Errorf("--%s %s: %w", o.flag, o.path, err)
	}
	return nil
}

func (f *outputFlags) printResult(cmd *cobra.Command, result *pprc.Result) (err error) {
	if f.json {
		err = printJSON(cmd.OutOrStdout(), result)
	} else {
		err = printf(cmd, "%s\n", spell(cmd, result.String()))
	}
	return errors.Join(err, f.draw(cmd, result.WriteMap))
}

func (f *outputFlags) printPreview(cmd *cobra.Command, preview *pprc.Preview, failure error) error {
	switch {
	case failure != nil:
		return failure
	case f.json:
		return printJSON(cmd.OutOrStdout(), preview)
	}
	return printf(cmd, "%s\n", spell(cmd, preview.String()))
}

// printTable prints the rows that there are, and then returns the failure that ended them.
func (f *outputFlags) printTable(cmd *cobra.Command, table *pprc.Table, failure error) (err error) {
	switch {
	case table == nil:
		return failure
	case f.json:
		err = printJSON(cmd.OutOrStdout(), table)
	case f.csv:
		err = table.WriteCSV(cmd.OutOrStdout())
		for _, note := range table.Notes() {
			cmd.PrintErrln(spell(cmd, note))
		}
	default:
		err = printf(cmd, "%s\n", spell(cmd, table.String()))
	}
	return errors.Join(failure, err, f.draw(cmd, table.WriteMap), output{"geojson", f.layer}.save(table.WriteGeoJSON))
}

// draw writes the map, if one is wanted, with the options in its sentences spelled as flags.
func (f *outputFlags) draw(cmd *cobra.Command, write func(io.Writer) error) error {
	return output{"map", f.page}.save(func(w io.Writer) error {
		var page strings.Builder
		if err := write(&page); err != nil {
			return err
		}
		_, err := io.WriteString(w, spell(cmd, page.String()))
		return err
	})
}
