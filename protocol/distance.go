package protocol

import "github.com/pprc-go/pprc/he"

// SealingDistance bounds the statistical distance η between what the key's owner sees of one
// guarded query and what would follow from the decrypted values alone. It adds (1 + e^ε)·η to
// the δ of [Noise]. eta is for so many holders without shards, and each shard adds perShard.
// So does each answer to a query that is not guarded. ok is false if the backend has no such
// bound, or if holders is not from 1 to MaxAnswers.
//
// Under a sketch that is shuffled it covers only the result, which the aggregator seals.
func (p *Protocol) SealingDistance(holders int) (eta, perShard float64, ok bool) {
	bounded, ok := p.scheme.(he.SealingBounder)
	switch {
	case !ok || holders < 1 || holders > MaxAnswers:
		return 0, 0, false
	case p.shape.Shuffle:
		return bounded.SealingDistance(1), 0, true
	}
	return float64(holders) * bounded.SealingDistance(MaxAnswers/holders), bounded.SealingDistance(1), true
}
