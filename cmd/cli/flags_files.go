package cli

import (
	"errors"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pprc-go/pprc/internal/input/records"
	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/net/loader"
	"github.com/pprc-go/pprc/protocol"
)

// fileFlags are the flags that say how holders' files are read.
type fileFlags struct{ records.Format }

// stdinPath is the name of standard input among files.
const stdinPath = loader.StdinPath

// withStdin returns the flags' format, in which stdinPath is standard input.
func (f *fileFlags) withStdin() records.Format {
	format := f.Format
	format.Stdin = os.Stdin
	return format
}

// registerTerms adds a --dir that may be left out.
func registerTerms(cmd *cobra.Command, member *memberFlags, usage string) {
	cmd.Flags().StringVar(&member.Dir, "dir", "", usage)
	cobra.CheckErr(cmd.MarkFlagDirname("dir"))
}

// options returns how files are read: as in the federation of --dir, which it also returns, or
// else for counting distinct.
func (f *fileFlags) options(member memberFlags, distinct protocol.Distinct) (o records.Options, terms *federation.File, err error) {
	if member.Dir == "" {
		o, err = f.withStdin().Options(distinct, "")
		return o, nil, err
	}
	terms, err = member.read()
	if err == nil {
		o, err = loader.Options(terms, f.withStdin())
	}
	return o, terms, err
}

func (f *fileFlags) register(cmd *cobra.Command) {
	f.registerFormat(cmd)
	cmd.Flags().BoolVar(&f.SkipInvalid, "skip-invalid", false, "leave out bad rows, and report how many and why")
}

// registerFormat adds all flags but --skip-invalid.
func (f *fileFlags) registerFormat(cmd *cobra.Command) {
	flags := cmd.Flags()
	textFlag(cmd, "columns", "columns by name or position, `ROLE=COLUMN,...`, for id, lat, lon, point, zone, x, y, z, w or a column of the question (default: detected)", func(text string) error {
		f.Columns = strings.TrimPrefix(f.Columns+","+text, ",")
		return new(records.Columns).Add(text)
	})
	textFlag(cmd, "header", "whether the first row names the columns: `yes|no` (default: detected)", func(text string) error {
		f.Header = new(text == "yes")
		if text != "yes" && text != "no" {
			return errors.New("expected yes or no")
		}
		return nil
	}, "yes", "no")
	flags.StringVar(&f.Encoding, "encoding", "", "`name` of the text encoding, such as windows-1251 or shift_jis (default: detected)")
	flags.StringVar(&f.Sheet, "sheet", "", "`name` or position of the xlsx sheet (default: the first with data)")
	flags.StringVar(&f.Records, "records", "", "`path` of the list of records in a JSON object, such as data.bikes (default: detected)")
	flags.StringVar(&f.DateOrder, "date-order", "", "`dmy|mdy`, for dates whose column does not show the order of day and month")
	flags.StringVar(&f.SQL, "sql", "", "the `query` for holders that are postgres:// URLs")
	complete(cmd, "date-order", "dmy", "mdy")
	complete(cmd, "records")
	complete(cmd, "sql")
	complete(cmd, "encoding")
	complete(cmd, "sheet")
}
