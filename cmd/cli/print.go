package cli

import (
	"encoding/json"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/pprc-go/pprc"
	"github.com/pprc-go/pprc/internal/base/option"
)

// spell writes the options that a library's message names as the flags that set
// them: `MaxSide` becomes --max-side, and `Protocols` --protocol.
func spell(cmd *cobra.Command, text string) string {
	return option.Respell(text, func(name string) string { return findFlag(cmd.Root(), name) })
}

func findFlag(cmd *cobra.Command, option string) (found string) {
	cmd.Flags().VisitAll(func(f *pflag.Flag) {
		ending, ok := strings.CutPrefix(strings.ToLower(option), strings.ReplaceAll(f.Name, "-", ""))
		if ok && (ending == "" || ending == "s" || ending == "es") {
			found = "--" + f.Name
		}
	})
	for _, sub := range cmd.Commands() {
		if found == "" {
			found = findFlag(sub, option)
		}
	}
	return found
}

func printWarnings(cmd *cobra.Command, warnings ...string) {
	for _, warning := range warnings {
		if warning != "" {
			cmd.PrintErrln("pprc: warning:", spell(cmd, warning))
		}
	}
}

func printf(cmd *cobra.Command, format string, args ...any) error {
	_, err := fmt.Fprintf(cmd.OutOrStdout(), format, args...)
	return err
}

func printJSON[T *pprc.Result | *pprc.Table | *pprc.Preview | benchResult | readiness | balance | []balance | []inspection | []backendReport | description](w io.Writer, value T) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(value)
}
