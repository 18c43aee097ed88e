package cli

import (
	"errors"
	"fmt"
	"io/fs"
	"time"

	"github.com/spf13/cobra"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/settings"
)

// memberFlags are the flags that say as whom a command runs.
type memberFlags struct {
	federation.Login
	// keyless is for a command that needs no identity.
	keyless bool
}

func newMemberFlags(plugins settings.Plugins) memberFlags {
	return memberFlags{Login: federation.Login{Plugins: plugins}}
}

func (f *memberFlags) registerDir(cmd *cobra.Command) {
	cmd.Flags().SortFlags = false
	cmd.Flags().StringVar(&f.Dir, "dir", ".", "the `folder` with federation.toml and the keys")
	cobra.CheckErr(cmd.MarkFlagDirname("dir"))
}

// registerName adds --dir and a --name that must be given.
func (f *memberFlags) registerName(cmd *cobra.Command) {
	f.registerDir(cmd)
	textFlag(cmd, "name", "the member's `name`", func(text string) error {
		f.Name = text
		return federation.CheckName(text)
	})
	cobra.CheckErr(cmd.MarkFlagRequired("name"))
}

// register adds the flags of join.
func (f *memberFlags) register(cmd *cobra.Command, role federation.Role) {
	f.registerDir(cmd)
	cmd.Flags().StringVar(&f.Name, "name", "", fmt.Sprintf("the member's `name` (default: the only %s)", role))
	complete(cmd, "name")
	insecure := backendsWith(f.Plugins, func(t he.Traits) bool { return t.Warning != "" })
	cmd.Flags().BoolVar(&f.AllowInsecure, "insecure-backend", false, "accept a federation on "+insecure+", which do not hide the query, or on insecure parameters")
}

func (f *memberFlags) join(roles ...federation.Role) (*federation.Party, error) {
	join := federation.Join
	if f.keyless {
		join = federation.Lookup
	}
	party, err := join(f.Login, roles...)
	if errors.Is(err, fs.ErrNotExist) && !f.lacksFile(err) && f.Name == "" && len(roles) > 1 {
		return nil, option.Hint(err, fmt.Sprintf("without --name this runs as the %s: give your own name", roles[0]))
	}
	return party, f.explain(err)
}

// read reads the federation file alone.
func (f *memberFlags) read() (*federation.File, error) {
	file, err := federation.Read(f.Dir, f.Plugins)
	return file, f.explain(err)
}

// explain adds a hint to an error from joining.
func (f *memberFlags) explain(err error) error {
	switch {
	case errors.Is(err, federation.ErrInsecureBackend):
		return option.Hint(err, "for an experiment, run every party with --insecure-backend")
	case f.lacksFile(err):
		return option.Hint(err, "give the federation's folder with --dir, or make one with 'pprc init'")
	}
	return err
}

func (f *memberFlags) lacksFile(err error) bool {
	missing, ok := errors.AsType[*fs.PathError](err)
	return ok && errors.Is(err, fs.ErrNotExist) && missing.Path == federation.Path(f.Dir)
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
		return option.Hint(fmt.Errorf("'%s' needs a command", cmd.CommandPath()), "see '"+cmd.CommandPath()+" --help'")
	}}
	cmd.AddCommand(commands...)
	return cmd
}
