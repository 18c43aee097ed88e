package cli

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/pprc-go/pprc"
	"github.com/pprc-go/pprc/internal/base/atomicfile"
)

// outputFlags are the flags that say how a count or a table is shown.
type outputFlags struct {
	json, csv, dryRun bool
	// page is the path of --map.
	page string
}

func (f *outputFlags) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.BoolVar(&f.json, "json", false, "print the result as JSON, with times and bytes")
	flags.BoolVar(&f.csv, "csv", false, "print the table of --each as CSV")
	flags.BoolVar(&f.dryRun, "dry-run", false, "say what would be counted, what holders would learn, the price and the error, and ask nothing")
	flags.StringVar(&f.page, "map", "", "also draw the result in an HTML `file`, which loads nothing from any network")
}

// check finds, before anything is asked and paid for, what would keep it from being shown.
func (f *outputFlags) check(region regionFlags, inputs []string) error {
	switch {
	case f.json && f.csv:
		return errors.New("choose one of --json and --csv")
	case f.csv && region.each == "":
		return errors.New("--csv prints a table: add --each, or use --json")
	case f.page == "":
		return nil
	case filepath.Clean(f.page) == filepath.Clean(region.out):
		return errors.New("--map and --region-out name the same file")
	}
	if info, err := os.Stat(f.page); err == nil && !info.Mode().IsRegular() {
		return fmt.Errorf("--map %s is not a plain file", f.page)
	}
	trial, err := os.CreateTemp(filepath.Dir(f.page), ".pprc-*")
	if err != nil {
		return fmt.Errorf("--map %s: %w", f.page, errors.Unwrap(err))
	}
	return errors.Join(trial.Close(), os.Remove(trial.Name()), checkNotInput("map", f.page, inputs))
}

func (f *outputFlags) printResult(cmd *cobra.Command, result *pprc.Result) (err error) {
	if f.json {
		err = printJSON(cmd.OutOrStdout(), result)
	} else {
		err = printf(cmd, "%s\n", result)
	}
	return errors.Join(err, f.draw(cmd, result.Warnings, result.WriteMap))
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
			cmd.PrintErrln(note)
		}
	default:
		err = printf(cmd, "%s\n", table)
	}
	return errors.Join(failure, err, f.draw(cmd, table.Warnings, table.WriteMap))
}

// draw writes the map, if one is wanted, with the options in its warnings spelled as flags.
func (f *outputFlags) draw(cmd *cobra.Command, warnings []string, write func(io.Writer) error) error {
	if f.page == "" {
		return nil
	}
	for i, warning := range warnings {
		warnings[i] = spell(cmd, warning)
	}
	var page bytes.Buffer
	err := write(&page)
	if err == nil {
		err = atomicfile.Replace(f.page, page.Bytes(), 0o600)
	}
	if err != nil {
		return fmt.Errorf("--map %s: %w", f.page, err)
	}
	return nil
}
