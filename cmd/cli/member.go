package cli

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/settings"
)

func newMember(plugins settings.Plugins) *cobra.Command {
	return newGroup("member", "Add, rotate, remove and list the members of a federation",
		newMemberAdd(plugins), newMemberRotate(plugins), newMemberRemove(plugins), newMemberList(plugins))
}

// A memberEdit is a command that changes one member in the federation file.
type memberEdit struct {
	memberFlags
	// key is parsed late, since an error about a flag quotes its value, and this
	// one may be a private key given by mistake.
	key string
}

func (e *memberEdit) registerKey(cmd *cobra.Command) {
	cmd.Flags().StringVar(&e.key, "public-key", "", "the `key` that 'pprc keygen' printed")
	complete(cmd, "public-key")
	cobra.CheckErr(cmd.MarkFlagRequired("public-key"))
}

// command returns a command that applies change, and prints the text from it.
func (e *memberEdit) command(use, short string, change func(*federation.File) (string, error)) *cobra.Command {
	cmd := &cobra.Command{Use: use, Short: short, Args: cobra.NoArgs, RunE: func(cmd *cobra.Command, _ []string) error {
		var done string
		f, err := federation.Edit(cmd.Context(), e.Dir, e.Plugins, func(f *federation.File) (err error) {
			done, err = change(f)
			return err
		})
		if err != nil {
			return err
		}
		dropQueryKeys(cmd, e.Dir, e.Name)
		if err := f.Complete(); err != nil {
			done += fmt.Sprintf("\nIt cannot run yet: %v.", err)
		}
		return printf(cmd, "%s\n", done)
	}}
	e.registerName(cmd)
	return cmd
}

const (
	restartAll = "Give every member the new file, and restart the aggregator and every holder. Restart any workers too."
	noRestart  = " Services take it up without a restart."
)

// userCheckers names the services that check a user's key against their own files.
func userCheckers(f *federation.File) string {
	if f.Enforces(federation.Holder) {
		return "the aggregator and every holder"
	}
	return "the aggregator"
}

// whoNeedsFile says who must get the federation file after the key of m has changed.
func whoNeedsFile(f *federation.File, m federation.Member) string {
	switch {
	case m.Role == federation.User:
		return fmt.Sprintf("Give the new file to %s, and to %s.", m.Name, userCheckers(f)) + noRestart
	case m.Role == federation.Holder && !f.Rounds().Guarded:
		return fmt.Sprintf("Give the new file to %s, and to the aggregator.", m.Name) + noRestart
	}
	// Users need the aggregator's key, and in the guarded rounds also those of all holders.
	return "Give every member the new file." + noRestart
}

func newMemberAdd(plugins settings.Plugins) *cobra.Command {
	e := memberEdit{memberFlags: newMemberFlags(plugins)}
	var role, address string
	cmd := e.command("add --name NAME --role ROLE --public-key KEY [--address HOST:PORT]", "List a new member", func(f *federation.File) (string, error) {
		m := federation.Member{Name: e.Name, Role: federation.Role(role), Address: address}
		if err := m.PublicKey.UnmarshalText([]byte(e.key)); err != nil {
			return "", fmt.Errorf("--public-key: %w", err)
		}
		if address == "" && (m.Role == federation.Holder || m.Role == federation.Aggregator) {
			return "", fmt.Errorf("the %s needs --address HOST:PORT", m.Role)
		}
		f.Members = append(f.Members, m)
		next := whoNeedsFile(f, m)
		if m.Role == federation.Holder {
			next = restartAll
		}
		return fmt.Sprintf("Added %s %s. %s", m.Role, m.Name, next), nil
	})
	cmd.Flags().StringVar(&role, "role", "", "its `role`: user, holder or aggregator")
	complete(cmd, "role", string(federation.User), string(federation.Holder), string(federation.Aggregator))
	cobra.CheckErr(cmd.MarkFlagRequired("role"))
	cmd.Flags().StringVar(&address, "address", "", "where others reach a holder or the aggregator, `HOST:PORT`")
	complete(cmd, "address")
	e.registerKey(cmd)
	return cmd
}

func newMemberRotate(plugins settings.Plugins) *cobra.Command {
	e := memberEdit{memberFlags: newMemberFlags(plugins)}
	cmd := e.command("rotate --name NAME --public-key KEY", "List a member's next key in place of its old one", func(f *federation.File) (string, error) {
		m, err := f.Find(e.Name)
		if err != nil {
			return "", err
		}
		old := m.PublicKey
		if err := m.PublicKey.UnmarshalText([]byte(e.key)); err != nil {
			return "", fmt.Errorf("--public-key: %w", err)
		}
		if m.PublicKey == old {
			return "", option.Hint(errors.New("that key is already listed"), fmt.Sprintf("%s makes a new one with 'pprc keygen --name %[1]s --next'", m.Name))
		}
		next := whoNeedsFile(f, *m)
		if m.Role == federation.Holder {
			// The names of a holder's queues at its broker follow from the key that it started with.
			next += fmt.Sprintf("\nIf %s has workers, give them the file, and restart it together with them.", m.Name)
		}
		return fmt.Sprintf("Replaced the key of %s %s, which was %s.\n%s\nOnce that works, %[2]s deletes its old key with 'pprc keygen --name %[2]s --finish'.",
			m.Role, m.Name, old, next), nil
	})
	e.registerKey(cmd)
	return cmd
}

func newMemberRemove(plugins settings.Plugins) *cobra.Command {
	e := memberEdit{memberFlags: newMemberFlags(plugins)}
	return e.command("remove --name NAME", "Take a member off the list", func(f *federation.File) (string, error) {
		m, err := f.Find(e.Name)
		if err != nil {
			return "", err
		}
		gone := *m
		f.Members = slices.DeleteFunc(f.Members, func(m federation.Member) bool { return m == gone })
		next := map[federation.Role]string{
			federation.User: fmt.Sprintf("Give the new file to %s. A service that has it refuses the key at once.",
				userCheckers(f)),
			federation.Holder:     restartAll,
			federation.Aggregator: whoNeedsFile(f, gone),
		}[gone.Role]
		return fmt.Sprintf("Removed %s %s. %s", gone.Role, gone.Name, next), nil
	})
}

func newMemberList(plugins settings.Plugins) *cobra.Command {
	member := newMemberFlags(plugins)
	cmd := &cobra.Command{Use: "list", Short: "Print the members", Args: cobra.NoArgs, RunE: func(cmd *cobra.Command, _ []string) error {
		f, err := federation.Read(member.Dir, plugins)
		if err != nil {
			return err
		}
		return printf(cmd, "%s", memberTable(f.Members, true))
	}}
	member.registerDir(cmd)
	return cmd
}

func memberTable(members []federation.Member, keys bool) string {
	var rows [][]string
	for _, m := range members {
		row := memberRow(m)
		if keys {
			row = append(row, m.PublicKey.String())
		}
		rows = append(rows, row)
	}
	return alignRows(rows)
}

func memberRow(m federation.Member) []string {
	if m.Address == "" {
		m.Address = "-"
	}
	return []string{m.Name, string(m.Role), m.Address}
}

func alignRows(rows [][]string) string {
	var text strings.Builder
	w := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		_, _ = fmt.Fprintln(w, strings.Join(row, "\t")) // A Builder never fails.
	}
	_ = w.Flush()
	return text.String()
}
