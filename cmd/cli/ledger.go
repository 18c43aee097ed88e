package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"time"

	"github.com/spf13/cobra"

	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/net/policy"
	"github.com/pprc-go/pprc/internal/settings"
)

// ledgerFlag says where the aggregator's ledger is.
type ledgerFlag struct{ path string }

func (f *ledgerFlag) register(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.path, "ledger", "", "the `file` with the users' budgets (default: ledger.db in --dir)")
}

func (f *ledgerFlag) in(dir string) string { return cmp.Or(f.path, federation.LedgerPath(dir)) }

func (f *ledgerFlag) open(dir string, file *federation.File) (*policy.Ledger, error) {
	budget, ok := file.Budget()
	if !ok {
		return nil, errors.New("the federation has no budget")
	}
	ledger, err := policy.OpenLedger(f.in(dir), budget)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, option.Hint(fmt.Errorf("the ledger %s is missing", f.in(dir)), "restore it; only for a new federation, make one with 'pprc ledger create'")
	case errors.Is(err, policy.ErrDamaged):
		return nil, option.Hint(err, "restore it from a backup; the audit log shows what was answered since")
	}
	return ledger, err
}

func newLedger(plugins settings.Plugins) *cobra.Command {
	var (
		member = newMemberFlags(plugins)
		ledger ledgerFlag
		asJSON bool
	)
	create := &cobra.Command{
		Use:   "create",
		Short: "Make the aggregator's ledger, with nothing spent",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if err := federation.CreateLedger(ledger.in(member.Dir)); err != nil {
				return err
			}
			return printf(cmd, "Wrote %s.\n", ledger.in(member.Dir))
		},
	}
	show := &cobra.Command{
		Use:   "show",
		Short: "Check the ledger of a stopped aggregator, and list every user's balance",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			balances, err := ledger.balances(member.Login)
			if err == nil && asJSON {
				return printJSON(cmd.OutOrStdout(), balances)
			}
			for _, b := range balances {
				err = cmp.Or(err, printf(cmd, "%s\n", b))
			}
			return err
		},
	}
	for _, cmd := range []*cobra.Command{create, show} {
		member.registerDir(cmd)
		ledger.register(cmd)
	}
	show.Flags().BoolVar(&asJSON, "json", false, "print the balances as JSON")
	return newGroup("ledger", "Make or read the aggregator's ledger of budgets", create, show)
}

func (f *ledgerFlag) balances(who federation.Login) ([]balance, error) {
	file, err := federation.Read(who.Dir, who.Plugins)
	if err != nil {
		return nil, err
	}
	ledger, err := f.open(who.Dir, file)
	if err != nil {
		return nil, err
	}
	defer func() { _ = ledger.Close() }()
	balances := []balance{}
	for _, user := range file.InRole(federation.User) {
		b, err := ledger.Balance(user.Name, time.Now())
		if err != nil {
			return nil, err
		}
		balances = append(balances, newBalance(user.Name, b))
	}
	return balances, nil
}
