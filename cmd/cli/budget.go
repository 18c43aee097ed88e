package cli

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/pprc-go/pprc/internal/base/words"
	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/net/policy"
	"github.com/pprc-go/pprc/internal/net/service"
	"github.com/pprc-go/pprc/internal/settings"
)

// A balance is what budget prints. Its JSON fields are described in docs/cli.md.
// The amounts are absent if the federation has no budget.
type balance struct {
	User string `json:"user"`
	*amounts
}

type amounts struct {
	Budget      float64   `json:"budget"`
	Spent       float64   `json:"spent"`
	Left        float64   `json:"left"`
	Epsilon     float64   `json:"epsilon"`
	QueriesLeft int64     `json:"queries_left"`
	Answers     int64     `json:"answers"`
	Renews      time.Time `json:"renews,omitzero"`
	// LimitedBy is the holder whose ledger this is, if that has less left than the aggregator's.
	LimitedBy string   `json:"limited_by,omitempty"`
	Silent    []string `json:"silent,omitempty"`
}

func newBalance(user string, b policy.Balance) balance {
	if b.Price == 0 {
		return balance{User: user}
	}
	epsilon := policy.Epsilon
	return balance{user, &amounts{
		Budget: epsilon(b.Total), Spent: epsilon(b.Spent), Left: epsilon(b.Left()), Epsilon: epsilon(b.Price),
		QueriesLeft: b.Left() / b.Price, Answers: b.Charges, Renews: b.Renews,
	}}
}

func (b balance) String() string {
	if b.amounts == nil {
		return b.User + " has no budget to keep to."
	}
	renewal := "does not renew"
	if !b.Renews.IsZero() {
		renewal = "renews at " + b.Renews.Format(time.RFC3339)
	}
	text := fmt.Sprintf("%s has %g left of a budget of %g, enough for %s at epsilon %g. It %s.",
		b.User, b.Left, b.Budget, words.Plural(b.QueriesLeft, "answer"), b.Epsilon, renewal)
	if b.LimitedBy != "" {
		text += "\nThat is by the ledger of holder " + b.LimitedBy + ", which has the least left."
	}
	if len(b.Silent) > 0 {
		text += "\nLess may be left, as these holders did not say: " + strings.Join(b.Silent, ", ") + "."
	}
	return text
}

func newBudget(plugins settings.Plugins) *cobra.Command {
	var (
		member = newMemberFlags(plugins)
		asJSON bool
	)
	cmd := &cobra.Command{
		Use:     "budget",
		Short:   "Show what is left of a user's privacy budget",
		Example: "  pprc budget --dir fed --name analyst",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			user, err := member.join(federation.User)
			if err != nil {
				return err
			}
			b := balance{User: user.Name}
			if _, ok := user.File.Budget(); ok {
				ctx, cancel := context.WithTimeout(cmd.Context(), probeTimeout)
				defer cancel()
				lowest, err := service.Budget(ctx, user)
				if err != nil {
					return service.MarkTryLater(err)
				}
				b = newBalance(user.Name, lowest.Balance)
				b.LimitedBy, b.Silent = lowest.Holder, lowest.Silent
			}
			if asJSON {
				return printJSON(cmd.OutOrStdout(), b)
			}
			return printf(cmd, "%s\n", b)
		},
	}
	member.register(cmd, federation.User)
	cmd.Flags().BoolVar(&asJSON, "json", false, "print the balance as JSON")
	return cmd
}
