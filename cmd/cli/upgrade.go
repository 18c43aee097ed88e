package cli

import (
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/pprc-go/pprc/internal/base/words"
	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/settings"
)

const afterUpgrade = `Next:
  1. Have every member install this version of pprc. One that cannot read the new file can no longer take part.
  2. Give every member the new file, or have each run 'pprc upgrade' on its own copy, which gives the same terms.
  3. Restart the aggregator, every holder and every worker. Parties on different versions refuse each other.
`

const balancesMayFall = `Balances may fall when the holders restart. A holder that has no ledger makes one from its audit log, so
keep that log in place. It counts every answer there, even where the query failed and cost nothing.
To keep the balances, stop the aggregator and copy its audit log into each holder's folder first.
A holder can also put them right afterwards, with 'pprc ledger refund'.
`

func newUpgrade(plugins settings.Plugins) *cobra.Command {
	member := newMemberFlags(plugins)
	cmd := &cobra.Command{
		Use:   "upgrade",
		Short: "Move a federation to version 3 of its file",
		Long: `Move federation.toml from version 1 or 2 to version 3, which has blank values, listed
values, local time and tables in one pass. Members, settings, identities, ledgers
and audit logs stay as they are. It also writes the offsets of a time zone that lacks
some, as after an axis was extended by hand.

From version 1, balances may fall: each holder counts the answers in its audit log, even
where the query failed and cost nothing. It leaves those out if a copy of the aggregator's
audit log is in its folder when it restarts, or later with 'pprc ledger refund'.

It replaces that one file, whole or not at all, so it can be interrupted and run again.`,
		Example: "  pprc upgrade --dir fed",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			upgraded, err := federation.Upgrade(cmd.Context(), member.Dir, plugins)
			if err != nil {
				return member.explain(err)
			}
			return printf(cmd, "%s", upgradeReport(federation.Path(member.Dir), upgraded))
		},
	}
	member.registerDir(cmd)
	return cmd
}

// upgradeReport lists the next steps even if nothing changed, as the run that made the change
// may have been killed before it printed them.
func upgradeReport(path string, u federation.Upgraded) string {
	f := u.File
	if zone := f.Grid.TimeZone; u.NewOffsets {
		return fmt.Sprintf("Wrote the offsets of %s for the years %d to %d to %s.\n", zone, zone.FirstYear, zone.LastYear, path) +
			"Give every member this file, and restart the aggregator, every holder and every worker.\n"
	}
	text := fmt.Sprintf("%s is at version %d already.\n", path, f.Version)
	if u.From != f.Version {
		text = fmt.Sprintf("Moved %s to version %d. Identities, ledgers and audit logs stay as they are.\n", path, f.Version)
	}
	for _, change := range upgradeChanges(u) {
		text += "  - " + change + "\n"
	}
	if _, budgeted := f.Budget(); budgeted && u.From != 2 {
		text += balancesMayFall
	}
	text += afterUpgrade
	if f.Settings.Predicate == settings.Digits {
		text += `The predicate is still digits. To change it, set predicate = "prefix" in the file ` +
			"before you hand it out.\n"
	}
	return text
}

// upgradeChanges says in sentences what members will find different.
func upgradeChanges(u federation.Upgraded) (changes words.Sentences) {
	if u.From == federation.Version {
		return nil
	}
	space := u.File.Grid
	if u.From == 1 {
		changes.Say("Holders need no longer trust the aggregator.")
	}
	if space.Axes != nil {
		changes.Say("A row with a blank value is no longer a bad row. It counts unless a query filters by that column, so counts may rise.")
	}
	if slices.ContainsFunc(space.Axes, func(a grid.Axis) bool { return a.Kind == grid.Number && !a.Exact }) {
		changes.Say("A range of numbers that ends on a step now ends there, and no longer takes in the rest of that step, so counts may fall.")
		if side := u.File.Settings.MaxSide; side != nil {
			changes.Say("Each step of numbers now takes two of the %d cells that max-side allows.", *side)
		}
	}
	if (space.Axes != nil || space.InDegrees()) && u.File.Setup().HasTables() {
		changes.Say("A table is counted in one pass, and holders learn the kinds of its rows. To have tables asked row by row, delete max-pairs.")
	}
	if space.Zones != nil {
		changes.Say("A query with no region counts every record, in a zone or not.")
	}
	changes.Say(`An id in PostgreSQL's bytea loses its \x. If workers serve parts with such ids, split the file again.`)
	if space.Axes != nil || space.Zones != nil {
		changes.Say("Queries change in size, so a user's next query may make and send its encryption keys anew.")
	}
	return changes
}
