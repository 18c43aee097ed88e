package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/internal/base/words"
	"github.com/pprc-go/pprc/internal/input/pgurl"
	"github.com/pprc-go/pprc/internal/input/records"
	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/settings"
	"github.com/pprc-go/pprc/protocol"
)

func newInspect(plugins settings.Plugins) *cobra.Command {
	member := newMemberFlags(plugins)
	var files fileFlags
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "inspect FILE...",
		Short: "Show how files are read: format, columns, rows, ids, extent and bad rows",
		Long: `Show how files are read: format, columns, rows, ids, extent and bad rows.

With --dir, check each file against a federation's terms, and report all that violates
them. The exit code is then 1 if a holder with the same flags would refuse a file.`,
		Example: "  pprc inspect trips.csv\n  pprc inspect --dir fed --columns time=started_at trips.csv",
		RunE: func(cmd *cobra.Command, paths []string) error {
			if len(paths) == 0 {
				return option.Hint(errors.New("no files"), "name them, as in 'pprc inspect a.csv'")
			}
			if i := slices.Index(paths, stdinPath); i >= 0 && slices.Contains(paths[i+1:], stdinPath) {
				return errors.New("standard input is named twice")
			}
			options, terms, err := files.options(member, protocol.ByID)
			if err != nil {
				return err
			}
			var all []inspection
			var failed error
			for _, path := range paths {
				options := options
				if !pgurl.Is(path) && slices.ContainsFunc(paths, pgurl.Is) {
					options.Table.SQL = "" // It is for the others.
				}
				in, err := inspect(cmd, terms, path, options)
				if cmd.Context().Err() != nil {
					return cmd.Context().Err()
				}
				all, failed = append(all, in), errors.Join(failed, err)
			}
			return errors.Join(printInspections(cmd.OutOrStdout(), all, asJSON), failed)
		},
	}
	cmd.Flags().SortFlags = false
	registerTerms(cmd, &member, "check the files against the federation in this `folder`")
	files.registerFormat(cmd)
	cmd.Flags().BoolVar(&files.SkipInvalid, "skip-invalid", false, "with --dir, accept bad rows, as a holder with this flag does")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print a JSON array, with an object for each file")
	return cmd
}

// inspect reads one file, against the terms unless they are nil.
func inspect(cmd *cobra.Command, terms *federation.File, path string, o records.Options) (inspection, error) {
	if terms != nil {
		return inspectAgainst(cmd, terms, path, o)
	}
	summary, err := records.Inspect(cmd.Context(), path, o)
	return newInspection(cmd, pgurl.Name(path), summary, err), err
}

// An inspection is what inspect prints of a file. Its JSON fields are described
// in docs/cli.md, and are never renamed or removed.
type inspection struct {
	File         string         `json:"file"`
	Format       string         `json:"format,omitempty"`
	Gzip         bool           `json:"gzip,omitempty"`
	Parts        int            `json:"parts,omitempty"`
	Member       string         `json:"zip_member,omitempty"`
	Encoding     string         `json:"encoding,omitempty"`
	Delimiter    string         `json:"delimiter,omitempty"`
	DecimalComma bool           `json:"decimal_comma,omitempty"`
	Sheet        string         `json:"sheet,omitempty"`
	Columns      []string       `json:"columns,omitempty"`
	Uses         map[string]int `json:"uses,omitempty"`
	Rows         int64          `json:"rows"`
	DistinctIDs  *int           `json:"distinct_ids,omitempty"`
	BBox         *[4]float64    `json:"bbox,omitempty"`
	Range        [][2]uint32    `json:"range,omitempty"`
	*records.Findings
	TimeStyles []string    `json:"time_styles,omitempty"`
	Terms      *termsCheck `json:"terms,omitempty"`
	Notes      []string    `json:"notes,omitempty"`
	Error      string      `json:"error,omitempty"`

	summary records.Summary
}

func newInspection(cmd *cobra.Command, path string, s records.Summary, err error) inspection {
	in := inspection{
		File: path, Format: string(s.Format), Gzip: s.Gzip, Encoding: s.Encoding, DecimalComma: s.DecimalComma,
		Sheet: s.Sheet, Columns: s.Columns, Uses: map[string]int{}, Rows: s.Report.Records + s.Report.SkippedRows(),
		Findings: s.Report.Findings(), Notes: s.Notes, Parts: s.Parts, Member: s.Member, summary: s,
		TimeStyles: s.Report.TimeStyles,
	}
	if s.Delimiter != 0 {
		in.Delimiter = string(rune(s.Delimiter))
	}
	for _, role := range s.Roles {
		in.Uses[role.Name] = cmp.Or(in.Uses[role.Name], role.Column+1)
	}
	for _, doubt := range s.Report.Doubts() {
		in.Notes = append(in.Notes, spell(cmd, strings.TrimPrefix(doubt, path+": ")))
	}
	if a := s.Area; a != nil {
		in.BBox = &[4]float64{a.West, a.South, a.East, a.North}
	}
	for _, cells := range s.Cells {
		in.Range = append(in.Range, [2]uint32{cells.Lo, cells.Hi})
	}
	switch {
	case err != nil:
		in.Error = spell(cmd, err.Error())
	case s.NoID != nil:
		in.Notes = append(in.Notes, spell(cmd, s.NoID.Cause+": "+s.NoID.Hint))
	default:
		in.DistinctIDs = &s.IDs
	}
	return in
}

func printInspections(w io.Writer, all []inspection, asJSON bool) error {
	if asJSON {
		return printJSON(w, all)
	}
	var texts []string
	for _, in := range all {
		if in.Format != "" {
			texts = append(texts, in.String())
		}
	}
	_, err := io.WriteString(w, strings.Join(texts, "\n"))
	return err
}

func (in inspection) String() string {
	text, s := in.File+"\n", in.summary
	line := func(label string, values ...string) {
		if len(values) > 0 {
			text += fmt.Sprintf("  %-14s%s\n", label, strings.Join(values, ", "))
		}
	}
	line("format", in.format()...)
	names := make([]string, s.Width)
	for i := range names {
		names[i] = fmt.Sprint(i + 1)
		if i < len(s.Columns) {
			names[i] = fmt.Sprintf("%q", s.Columns[i])
		}
	}
	if s.Columns == nil {
		line("columns", fmt.Sprint(s.Width), "with no header")
	} else {
		line("columns", names...)
	}
	if in.Error != "" {
		return text
	}
	var uses, cells []string
	for _, role := range s.Roles {
		uses = append(uses, role.Name+"="+names[role.Column])
	}
	line("uses", uses...)
	line("rows", fmt.Sprint(in.Rows))
	if in.DistinctIDs != nil {
		line("distinct ids", fmt.Sprint(*in.DistinctIDs))
	}
	for _, id := range in.IDColumns {
		if id.Candidates != nil {
			line("possible ids", records.DescribeCandidates(id.Candidates))
		}
	}
	for _, r := range in.Range {
		cells = append(cells, fmt.Sprintf("%d:%d", r[0], r[1]))
	}
	if s.Area != nil {
		line("extent", s.Area.String()+" (W,S,E,N)")
	} else if cells != nil {
		line("extent", strings.Join(cells, ",")+" (cells)")
	}
	line("bad rows", fmt.Sprint(in.Skipped))
	for _, skipped := range s.Report.Skipped {
		line("", skipped.String())
	}
	for _, note := range in.Notes {
		line("note", note)
	}
	for _, style := range in.TimeStyles {
		line("times", style)
	}
	if in.Terms != nil {
		in.Terms.write(line, s.Report.Unknown)
	}
	return text
}

func (in inspection) format() []string {
	parts := []string{in.Format}
	add := func(present bool, text string) {
		if present {
			parts = append(parts, text)
		}
	}
	add(in.Parts > 0, "a folder of "+words.Plural(in.Parts, "part"))
	add(in.Member != "", fmt.Sprintf("zipped as %q", in.Member))
	add(in.Gzip, "gzipped")
	add(in.Encoding != "", in.Encoding)
	add(in.Delimiter != "", fmt.Sprintf("separated by %q", in.Delimiter))
	add(in.DecimalComma, "decimal commas")
	add(in.Sheet != "", fmt.Sprintf("sheet %q", in.Sheet))
	return parts
}
