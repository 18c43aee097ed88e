package he

import (
	"context"
	"fmt"
)

// SealShare is [Evaluator.Seal] in form Share, for a share that counts as so many of
// Circuit.Shares. BFV uses their room to hide more of how v was computed. The bytes do not
// state the number, so the caller must see to it that the numbers of a sum's shares add up
// to at most Circuit.Shares. See [ShareSealer].
func SealShare(ctx context.Context, e Evaluator, v Ciphertext, shares int) ([]byte, error) {
	if shares < 1 {
		return nil, fmt.Errorf("a share cannot count as %d shares", shares)
	}
	if own, ok := e.(ShareSealer); ok {
		return own.SealShare(ctx, v, shares)
	}
	return e.Seal(ctx, Share, v)
}
