package main

import (
	"errors"
	"fmt"
	"io/fs"
	"time"

	"github.com/spf13/cobra"

	"github.com/pprc-go/pprc/internal/federation"
	"github.com/pprc-go/pprc/internal/settings"
)

// memberFlags are the flags that say as whom a command runs.
type memberFlags struct {
	dir, name string
	insecure  bool
	// keyless is for a command that needs no identity.
	keyless bool
}

func (f *memberFlags) registerDir(cmd *cobra.Command) {
	cmd.Flags().SortFlags = false
	cmd.Flags().StringVar(&f.dir, "dir", ".", "the `folder` with federation.toml and the keys")
	cobra.CheckErr(cmd.MarkFlagDirname("dir"))
}

// registerName adds --dir and a --name that must be given.
func (f *memberFlags) registerName(cmd *cobra.Command) {
	f.registerDir(cmd)
	textFlag(cmd, "name", "the member's `name`", func(text string) error {
		f.name = text
		return federation.CheckName(text)
	})
	cobra.CheckErr(cmd.MarkFlagRequired("name"))
}

// register adds the flags of join.
func (f *memberFlags) register(cmd *cobra.Command, role federation.Role) {
	f.registerDir(cmd)
	cmd.Flags().StringVar(&f.name, "name", "", fmt.Sprintf("the member's `name` (default: the only %s)", role))
	complete(cmd, "name")
	cmd.Flags().BoolVar(&f.insecure, "insecure-backend", false, "accept a federation on she or clear, which do not hide the query")
}

// join also returns the backend's warning, if it has one.
func (f *memberFlags) join(roles ...federation.Role) (party *federation.Party, warning string, err error) {
	join := federation.Join
	if f.keyless {
		join = federation.Lookup
	}
	party, err = join(f.dir, f.name, f.insecure, roles...)
	missing, _ := errors.AsType[*fs.PathError](err)
	switch {
	case errors.Is(err, federation.ErrInsecureBackend):
		return nil, "", withHint(err, "for an experiment, run every party with --insecure-backend")
	case errors.Is(err, fs.ErrNotExist) && missing != nil && missing.Path == federation.Path(f.dir):
		return nil, "", withHint(err, "give the federation's folder with --dir, or make one with 'pprc init'")
	case errors.Is(err, fs.ErrNotExist) && f.name == "" && len(roles) > 1:
		return nil, "", withHint(err, fmt.Sprintf("without --name this runs as the %s: give your own name", roles[0]))
	case err != nil:
		return nil, "", err
	}
	warning, err = backendWarning(party.File)
	return party, warning, err
}

func backendWarning(f *federation.File) (string, error) {
	backend, err := settings.Backend(f.Settings.Backend)
	if err != nil {
		return "", err
	}
	return backend.Traits().Warning, nil
}

func printWarnings(cmd *cobra.Command, warnings ...string) {
	for _, warning := range warnings {
		if warning != "" {
			cmd.PrintErrln("pprc: warning:", warning)
		}
	}
}

func printf(cmd *cobra.Command, format string, args ...any) error {
	_, err := fmt.Fprintf(cmd.OutOrStdout(), format, args...)
	return err
}

// positive refuses the value of a flag unless it is above zero.
func positive[T int | time.Duration](flag string, value T) error {
	if value <= 0 {
		return fmt.Errorf("--%s must be above zero", flag)
	}
	return nil
}

// newGroup returns a command that only has others, and refuses a misspelt one.
func newGroup(use, short string, commands ...*cobra.Command) *cobra.Command {
	cmd := &cobra.Command{Use: use, Short: short, Args: cobra.NoArgs, RunE: func(cmd *cobra.Command, _ []string) error {
		return withHint(fmt.Errorf("'%s' needs a command", cmd.CommandPath()), "see '"+cmd.CommandPath()+" --help'")
	}}
	cmd.AddCommand(commands...)
	return cmd
}
