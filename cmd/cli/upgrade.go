package cli

import (
	"github.com/spf13/cobra"

	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/settings"
)

const afterUpgrade = `Next:
  1. Have every member install this version of pprc. One that reads only version 1 can no longer take part.
  2. Give every member the new file, or have each run 'pprc upgrade' on its own copy, which gives the same terms.
  3. Restart the aggregator, every holder and every worker. Parties on different versions refuse each other.
`

func newUpgrade(plugins settings.Plugins) *cobra.Command {
	member := newMemberFlags(plugins)
	cmd := &cobra.Command{
		Use:   "upgrade",
		Short: "Move a federation to version 2, in which holders need not trust the aggregator",
		Long: `Move federation.toml from version 1 to version 2, in which holders need not trust
the aggregator. Members, settings, keys, spent budgets and audit logs stay as they are.

It replaces that one file, whole or not at all, so it can be interrupted and run again.`,
		Example: "  pprc upgrade --dir fed",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			f, changed, err := federation.Upgrade(cmd.Context(), member.Dir, plugins)
			if err != nil {
				return member.explain(err)
			}
			return printf(cmd, "%s", upgradeReport(federation.Path(member.Dir), f, changed))
		},
	}
	member.registerDir(cmd)
	return cmd
}

// upgradeReport lists the next steps even if nothing changed, as the run that made the change
// may have been killed before it printed them.
func upgradeReport(path string, f *federation.File, changed bool) string {
	text := path + " is at version 2 already.\n"
	if changed {
		text = "Moved " + path + " to version 2. Keys, spent budgets and audit logs stay as they are.\n"
	}
	text += afterUpgrade
	if _, budgeted := f.Budget(); budgeted {
		text += "Each holder makes a ledger from its audit log when it first starts, so keep that log in place.\n"
	}
	if f.Settings.Predicate == settings.Digits {
		text += `The predicate is still digits. To change it, set predicate = "prefix" in the file ` +
			"before you hand it out.\n"
	}
	return text
}
