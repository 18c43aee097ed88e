package federation

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/internal/base/words"
	"github.com/pprc-go/pprc/protocol"
)

// A Trial is the members of a federation that runs on one machine.
type Trial struct {
	Holders, Users []string
	// Port is the aggregator's, on loopback. The holders have the ports after it.
	Port int
}

// Enrol adds the trial's members to f, and returns their new identities.
func (t Trial) Enrol(f *File) (map[string]Identity, error) {
	identities := map[string]Identity{}
	switch last := math.MaxUint16 - len(t.Holders); {
	case len(t.Holders) == 0 || len(t.Users) == 0:
		return nil, option.Hint(errors.New("a trial needs both `Holders` and `Users`"), "for a federation with no members yet, leave out both, and `Port`")
	case t.Port < 1 || t.Port > last:
		return nil, fmt.Errorf("`Port` must be from 1 to %d, as each holder takes a port after it", last)
	}
	add := func(role Role, names ...string) {
		for _, name := range names {
			identities[name] = NewIdentity()
			m := Member{Name: name, Role: role, PublicKey: identities[name].Public()}
			if role != User {
				m.Address = fmt.Sprintf("127.0.0.1:%d", t.Port+len(f.Members))
			}
			f.Members = append(f.Members, m)
		}
	}
	add(Aggregator, "aggregator")
	add(Holder, t.Holders...)
	add(User, t.Users...)
	return identities, f.Complete()
}

// Protocols returns the protocol of each allowed query, and refuses settings under which one
// could not run.
func (f *File) Protocols() (all []*protocol.Protocol, _ error) {
	if _, err := f.Plugins.Resolve(f.Settings); err != nil {
		return nil, err
	}
	if _, err := f.Marshal(); err != nil {
		return nil, err
	}
	for i, z := range f.Setup().Sizes() {
		switch p, err := f.Protocol(z); {
		case err == nil:
			all = append(all, p)
		case i == 0:
			return nil, f.Settings.Explain(err, f.Plugins, protocol.UsesOf(protocol.PPRC{}))
		case z.IsRaster():
			return nil, option.Hint(fmt.Errorf("%s: %w", z, err),
				"fix another with `Raster` and `Pixel`, or none with `Boxes`")
		default:
			return nil, option.Hint(err, fmt.Sprintf("lower `MaxBoxes` from %d to %d", f.Policy.MaxBoxes, z.Boxes-1))
		}
	}
	return all, nil
}

// DescribeDelta states the δ that can be shown for a single count under the worst of the protocols:
// the noise's own, and what sealing adds to it. It also says what unreleased answers add.
// Exact answers have none.
func (f *File) DescribeDelta(protocols []*protocol.Protocol) string {
	if f.Settings.Epsilon == nil {
		return ""
	}
	const supposedHolders = 10
	holders := cmp.Or(len(f.InRole(Holder)), supposedHolders)
	var eta, perShard float64
	for _, p := range protocols {
		all, one, ok := p.SealingDistance(holders)
		if !ok {
			return "No delta can be shown, as this backend has no bound on what a result's encryption gives away.\n"
		}
		eta, perShard = max(eta, all), max(perShard, one)
	}
	factor := 1 + math.Exp(*f.Settings.Epsilon)
	delta := *f.Settings.Delta + factor*eta
	if delta >= 1 {
		return "No delta below 1 can be shown at so large an epsilon.\n"
	}
	text := fmt.Sprintf("With what sealing adds, the delta that can be shown is %s for one answer", words.Probability(delta))
	if b, ok := f.Budget(); ok {
		answers := b.Total / b.Price
		text += fmt.Sprintf(", and %s for a budget of %s",
			words.Probability(float64(answers)*delta), words.Plural(answers, "answer"))
	}
	if perShard == 0 {
		return text + ".\nThat is for any number of holders and shards. None can be shown if the aggregator helps a user.\n"
	}
	text = fmt.Sprintf("%s.\nThat is for %s without shards. Each shard adds %s to an answer's delta.\n",
		text, words.Plural(holders, "holder"), words.Probability(factor*perShard))
	// A holder works on a query once, and once more for each holder that may drop out.
	rounds := 1 + max(holders-cmp.Or(f.Policy.MinHolders, holders), 0)
	text += fmt.Sprintf("If the aggregator helps a user, each query can add %s more through answers that are never released.\n"+
		"Those cost no budget and only a rate slows them, so no total can be shown for that case.\n",
		words.Probability(min(float64(rounds)*factor*eta, 1)))
	if f.Setup().HasTables() {
		text += "These figures are for single counts. A table in one pass has a larger delta, and at a high price none\n" +
			"below 1 can be shown. A dry run of 'pprc query' states the delta of a table.\n"
	}
	return text
}
