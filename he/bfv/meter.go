package bfv

import (
	"math"
	"math/big"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/internal/hecheck"
)

// Noise implements [he.NoiseMeter]. Both numbers are at the modulus that v has come down to.
func (k *secretKey) Noise(c he.Ciphertext) (bits, room float64, err error) {
	v, ok := c.(*vector)
	if !ok || v == nil || v.owner != seed(k.public[len(k.public)-k.pageSize(he.Input):]) {
		return 0, 0, hecheck.ErrForeign
	}
	largest := 1.0
	for _, p := range v.pages {
		for _, e := range k.errorsOf(p) {
			largest = max(largest, math.Abs(e))
		}
	}
	return math.Log2(largest), math.Log2(maxError * k.modulus(min(v.noise.level, k.top()))), nil
}

// errorsOf returns the error in each coefficient of p, in units of 1.
func (k *secretKey) errorsOf(p page) []float64 {
	coefficients, errors := make([]*big.Int, degree), make([]float64, degree)
	for i := range coefficients {
		coefficients[i] = new(big.Int)
	}
	k.params.RingQ().AtLevel(p.level()).PolyToBigintCentered(k.phase(p).lattigo(), 1, coefficients)
	for i, c := range coefficients {
		phase, _ := c.Float64()
		errors[i] = phase / plainModulus
	}
	return errors
}
