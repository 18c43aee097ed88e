package cli

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/internal/net/accounting"
	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/net/policy"
	"github.com/pprc-go/pprc/internal/settings"
)

// ledgerCommand is what the commands under ledger share.
type ledgerCommand struct {
	member          memberFlags
	audit, ledger   string
	asJSON, forgive bool
	aggregatorLogs  []string
}

func newLedger(plugins settings.Plugins) *cobra.Command {
	c := ledgerCommand{member: newMemberFlags(plugins)}
	create := &cobra.Command{
		Use:   "create",
		Short: "Make the aggregator's ledger, with nothing spent",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			path := cmp.Or(c.ledger, federation.LedgerPath(c.member.Dir))
			if err := federation.CreateLedger(path); err != nil {
				return err
			}
			return printf(cmd, "Wrote %s.\n", path)
		},
	}
	show := &cobra.Command{
		Use:   "show",
		Short: "Check a service's ledger, even while it runs, and list every user's balance",
		Args:  cobra.NoArgs,
		RunE:  c.show,
	}
	recovery := &cobra.Command{
		Use:   "recover [ROTATED-LOG...]",
		Short: "Enter in a stopped service's ledger what its audit log has and it lacks",
		Long: `Bring a ledger that is behind up to its audit log, or make a lost one again. No charge is
taken away. It also corrects the dates that a clock left while it was ahead.
Give the service's own --audit and --ledger, and name its rotated logs too,
unpacked: a user's latest line is enough, but it must be among them.`,
		Example: "  pprc ledger recover --dir fed --name a fed/a.audit.jsonl.1",
		RunE:    c.recover,
	}
	refund := &cobra.Command{
		Use:   "refund [ROTATED-LOG...]",
		Short: "Give back what a stopped holder counted for queries that failed under version 1",
		Long: `After an upgrade from version 1, a holder counts every answer in its audit log, even where
the query failed elsewhere and cost the user nothing. This gives those back, as far as the
aggregator's audit log shows them. It refunds no query that was asked since the upgrade,
and can be run again. Name the holder's own rotated logs too, unpacked.`,
		Example: "  pprc ledger refund --dir fed --name a --aggregator-log aggregator.audit.jsonl",
		RunE:    c.refund,
	}
	refund.Flags().StringArrayVar(&c.aggregatorLogs, "aggregator-log", nil, "a copy of the aggregator's audit log; repeat it for each rotated `file`")
	for _, cmd := range []*cobra.Command{create, show, recovery, refund} {
		c.member.registerDir(cmd)
		cmd.Flags().StringVar(&c.ledger, "ledger", "", "the ledger's `file` (default: as for 'pprc serve')")
	}
	for _, cmd := range []*cobra.Command{show, recovery, refund} {
		cmd.Flags().StringVar(&c.member.Name, "name", "", "the `name` of the ledger's holder (default: the aggregator)")
		complete(cmd, "name")
		cmd.Flags().StringVar(&c.audit, "audit", "", "the audit log's `file`, or \"off\" (default: as for 'pprc serve')")
		cmd.Flags().BoolVar(&c.asJSON, "json", false, "print the balances as JSON")
	}
	recovery.Flags().BoolVar(&c.forgive, "forgive", false, "give a whole budget to the users of whom nothing is on record")
	return newGroup("ledger", "Make, read or recover a ledger of budgets", create, show, recovery, refund)
}

func (c *ledgerCommand) files() (f accounting.Files, err error) {
	f = accounting.Files{Audit: c.audit, Ledger: c.ledger, Dir: c.member.Dir}
	f.File, err = federation.Read(f.Dir, c.member.Plugins)
	if err != nil {
		return f, err
	}
	if c.member.Name == "" {
		if aggregators := f.File.InRole(federation.Aggregator); len(aggregators) > 0 {
			f.Owner = aggregators[0]
		}
		return f, nil
	}
	owner, err := f.File.Find(c.member.Name)
	if err != nil {
		return f, err
	}
	f.Owner = *owner
	switch {
	case f.Owner.Role == federation.User:
		err = option.Hint(fmt.Errorf("%s is a user, and keeps no ledger", f.Owner.Name), "see 'pprc budget'")
	case !f.File.Enforces(f.Owner.Role):
		err = errors.New("a holder keeps no ledger under version 1 of the federation file")
	}
	return f, err
}

func (c *ledgerCommand) show(cmd *cobra.Command, _ []string) error {
	f, err := c.files()
	if err != nil {
		return err
	}
	// The log is read first, since a running service writes it last.
	h, logErr := f.History()
	ledger, err := f.ReadLedger()
	if err != nil {
		return err
	}
	// A ledger that is behind its log, as a backup is, is shown with a warning.
	if logErr == nil {
		logErr = ledger.Covers(h)
	}
	if logErr != nil {
		cmd.PrintErrln("warning:", logErr)
	}
	return c.print(cmd, f.File, ledger)
}

func (c *ledgerCommand) recover(cmd *cobra.Command, rotated []string) error {
	f, err := c.files()
	if err != nil {
		return err
	}
	ledger, err := f.Recover(rotated, c.forgive)
	if err != nil {
		return err
	}
	defer func() { _ = ledger.Close() }()
	cmd.PrintErrf("%s now has all that the logs have. Answers in a log that was not read are not counted.\n",
		f.LedgerPath())
	return c.print(cmd, f.File, ledger)
}

func (c *ledgerCommand) refund(cmd *cobra.Command, rotated []string) error {
	f, err := c.files()
	switch {
	case err != nil:
		return err
	case f.Owner.Role != federation.Holder:
		return option.Hint(errors.New("only a holder's ledger has anything to refund"), "name the holder with --name")
	case len(c.aggregatorLogs) == 0:
		return option.Hint(errors.New("only the aggregator's audit log shows which queries failed"), "name a copy with --aggregator-log")
	}
	ledger, err := f.OpenLedger()
	if err != nil {
		return err
	}
	defer func() { _ = ledger.Close() }()
	refunded, err := f.Refund(ledger, rotated, c.aggregatorLogs)
	if err != nil {
		return err
	}
	cmd.PrintErrf("Gave back an epsilon of %g in all.\n", policy.Epsilon(refunded))
	return c.print(cmd, f.File, ledger)
}

func (c *ledgerCommand) print(cmd *cobra.Command, file *federation.File, ledger *policy.Ledger) (err error) {
	balances := []balance{}
	for _, user := range file.InRole(federation.User) {
		b, err := ledger.Balance(user.Name, time.Now())
		if err != nil {
			return err
		}
		balances = append(balances, newBalance(user.Name, b))
	}
	if c.asJSON {
		return printJSON(cmd.OutOrStdout(), balances)
	}
	for _, b := range balances {
		err = cmp.Or(err, printf(cmd, "%s\n", b))
	}
	return err
}
