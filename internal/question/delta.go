package question

import (
	"math"

	"github.com/pprc-go/pprc/internal/base/words"
)

// DeltaNotes state the δ that can be shown for a federation's noisy table in one pass: the noise's
// own, and (1 + e^ε)·η for sealing. They are empty for any other plan.
func (p *Plan) DeltaNotes() (lines words.Sentences, _ error) {
	s, t, queries := p.Setup, p.Size.Table, float64(p.Queries())
	if !p.OnePass() || p.IsEmpty() || s.Own || s.Settings.Epsilon == nil {
		return nil, nil
	}
	protocol, err := s.Protocol(p.Size)
	if err != nil {
		return nil, err
	}
	eta, perShard, ok := protocol.SealingDistance(s.Holders)
	if !ok {
		return words.Sentences{"No delta can be shown, as this backend has no bound on what a result's encryption gives away."}, nil
	}
	state := func(of string, epsilon, delta float64) {
		factor := queries * (1 + math.Exp(epsilon))
		if shown := queries*delta + factor*eta; shown < 1 {
			lines.Say("With what sealing adds, the delta that can be shown for %s is %s, and each shard adds %s.",
				of, words.Probability(shown), words.Probability(factor*perShard))
		} else {
			lines.Say("No delta below 1 can be shown for %s, at so large an epsilon.", of)
		}
	}
	if s.reach(t) > 0 {
		state("the table", s.Price(t.Answers()), s.Delta(t))
	} else {
		state("an id that is in one row", *s.Settings.Epsilon, *s.Settings.Delta)
		state("an id that is in every row", s.Price(t.Answers()), s.Delta(t))
	}
	lines.Say("At any epsilon, the encryption changes the chance of any guess by at most %s, and each shard adds %s.",
		words.Probability(queries*eta), words.Probability(queries*perShard))
	return lines, nil
}
