package federation

import (
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"

	"github.com/pprc-go/pprc/internal/base/defaults"
	"github.com/pprc-go/pprc/internal/base/laplace"
	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/internal/net/policy"
	"github.com/pprc-go/pprc/internal/settings"
	"github.com/pprc-go/pprc/protocol"
)

// Policy is what the federation allows its users.
type Policy struct {
	// MaxBoxes is the most boxes in a query.
	MaxBoxes int `toml:"max-boxes"`
	// MaxPairs is the largest sketch of a table, in pairs of a row and an id, dummies included.
	// With zero, tables are asked row by row.
	MaxPairs int `toml:"max-pairs,omitzero"`
	// MinHolders allows partial results, over at least so many holders. Zero
	// allows none.
	MinHolders int `toml:"min-holders"`
	// Budget is the total ε of each user, in each period of Renew if that is set.
	Budget *float64       `toml:"budget,omitempty"`
	Renew  *policy.Period `toml:"renew,omitempty"`
	// Rate limits each user's queries.
	Rate *policy.Rate `toml:"rate,omitempty"`
}

const maxBudget = 1e9

func (p Policy) check(s settings.Settings) error {
	switch {
	case p.MaxBoxes < 1 || p.MaxBoxes > protocol.MaxBoxes:
		return fmt.Errorf("max-boxes must be from 1 to %d", protocol.MaxBoxes)
	case s.Boxes != nil && *s.Boxes > p.MaxBoxes:
		return errors.New("max-boxes is below the boxes of the settings")
	case p.MaxPairs < 0 || p.MaxPairs > defaults.MaxPairs:
		return fmt.Errorf("max-pairs must be from 0 to %d", defaults.MaxPairs)
	case p.MinHolders < 0:
		return errors.New("min-holders is negative")
	case p.Budget == nil && p.Renew != nil:
		return errors.New("renew applies only with a budget")
	case p.Budget == nil:
		return nil
	case s.Epsilon == nil:
		return errors.New("a budget needs an epsilon: an exact answer has no price")
	case !(*p.Budget >= *s.Epsilon && *p.Budget <= maxBudget):
		return fmt.Errorf("the budget must be from one query's epsilon, %g, to %g", *s.Epsilon, maxBudget)
	}
	return nil
}

// Budget returns each user's budget, if there is one.
func (f *File) Budget() (b policy.Budget, ok bool) {
	if f.Policy.Budget == nil {
		return b, false
	}
	if f.Policy.Renew != nil {
		b.Renew = *f.Policy.Renew
	}
	b.Total, b.Price = laplace.Units(*f.Policy.Budget), laplace.Units(*f.Settings.Epsilon)
	return b, true
}

// CheckTotalDelta refuses a budget whose answers' δ add up to 1 or more, which promises nothing. It is
// for a new federation: a file that exists must keep opening.
func (f *File) CheckTotalDelta() error {
	b, ok := f.Budget()
	if !ok {
		return nil
	}
	answers := b.Total / b.Price
	if total := float64(answers) * *f.Settings.Delta; total >= 1 {
		err := fmt.Errorf("the budget buys %d answers at a delta of %g each, and a total delta of %.3g promises nothing",
			answers, *f.Settings.Delta, total)
		return option.Hint(err, "lower `Delta` or `Budget`")
	}
	return nil
}

// Protection says in one line what keeps repeated questions from exposing a person.
func (f *File) Protection() string {
	answers, limits := "exact", "unlimited"
	if s := f.Settings; s.Epsilon != nil {
		answers = fmt.Sprintf("noisy (epsilon %g, delta %g)", *s.Epsilon, *s.Delta)
	}
	p := f.Policy
	if p.Budget != nil {
		limits = fmt.Sprintf("limited for each user to a budget of %g", *p.Budget)
		if p.Renew != nil {
			limits += " per " + p.Renew.String()
		}
	}
	switch {
	case p.Rate != nil && p.Budget != nil:
		limits += " and a rate of " + p.Rate.String()
	case p.Rate != nil:
		limits = "limited for each user to a rate of " + p.Rate.String()
	}
	return "answers are " + answers + " and " + limits
}

// LedgerPath is where the aggregator's ledger lies in a federation's folder.
func LedgerPath(dir string) string { return filepath.Join(dir, "ledger.db") }

// HolderLedgerPath is where a holder's ledger lies in a folder.
func HolderLedgerPath(dir, name string) string { return filepath.Join(dir, name+".ledger.db") }

// CreateLedger makes an empty ledger, unless the file exists.
func CreateLedger(path string) error {
	err := policy.CreateLedger(path)
	if errors.Is(err, fs.ErrExist) {
		return errExists(path)
	}
	return err
}

// AuditPath is where a member's audit log lies in a federation's folder.
func AuditPath(dir, name string) string { return filepath.Join(dir, name+".audit.jsonl") }
