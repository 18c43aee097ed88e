// Package stock has two backends, bgv and bfv-stock, that run on Lattigo's own evaluator and on
// the packed kit of package hekit. They are slower than he/bfv, but use none of its arithmetic,
// and their ring and modulus can be chosen. They differ from each other only in how they multiply.
//
// Every ciphertext carries a bound on its noise. A result is re-randomised, and flooded with noise
// 40 bits above that bound. Parameters with less room than that, or below 128 bits by the
// Homomorphic Encryption Standard, set [he.Info.Warning].
//
// No outside bytes reach Lattigo's own decoders, which trust their input.
package stock

import (
	"fmt"
	"sort"
	"strconv"
	"strings"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/hekit"
)

// BGV returns the backend bgv. Its settings are logn, which is log₂ of the ring's degree, and
// logq, the bits of the whole modulus, the prime for key switching included.
func BGV() he.Configurable { return backend{name: "bgv"} }

// BFV returns the backend bfv-stock, which has the settings of [BGV].
func BFV() he.Configurable { return backend{name: "bfv-stock", scaleInvariant: true} }

// The settings' ranges. A float64 must hold the modulus.
const minLogN, maxLogN, minLogQ, maxLogQ = 12, 15, 90, 960

// maxSecureLogQ is the Homomorphic Encryption Standard's bound for 128-bit classical security, by
// logn, with a ternary secret and σ = 3.2.
var maxSecureLogQ = map[int]int{12: 109, 13: 218, 14: 438, 15: 881}

// A backend derives each setting that is zero.
type backend struct {
	name           string
	scaleInvariant bool
	logN, logQ     int
}

func (b backend) Traits() he.Traits { return he.Traits{Name: b.name, Packed: true} }

func (b backend) String() string {
	return strings.ReplaceAll(fmt.Sprintf("%s(logn=%d,logq=%d)", b.name, b.logN, b.logQ), "=0", "=auto")
}

func (b backend) With(name, value string) (he.Backend, error) {
	setting, least, most := &b.logN, minLogN, maxLogN
	if name == "logq" {
		setting, least, most = &b.logQ, minLogQ, maxLogQ
	} else if name != "logn" {
		return nil, fmt.Errorf("%s has no setting %q: choose from logn, logq", b.name, name)
	}
	n, err := strconv.Atoi(value)
	if value != "auto" && (err != nil || n < least || n > most) {
		return nil, fmt.Errorf("%s must be auto or a whole number from %d to %d", name, least, most)
	}
	*setting = n
	return b, nil
}

func (b backend) New(c he.Circuit) (he.Scheme, error) {
	p, err := b.choose(c)
	if err != nil {
		return nil, err
	}
	return hekit.NewPacked(c, p)
}

// choose takes the smallest secure ring with room to flood, or else the one with the most room,
// unless the settings say otherwise.
func (b backend) choose(c he.Circuit) (best *parameters, err error) {
	for logN := minLogN; logN <= maxLogN && (best == nil || best.margin < floodBits); logN++ {
		if b.logN != logN && (b.logN != 0 || b.logQ > maxSecureLogQ[logN] && logN < maxLogN) {
			continue
		}
		var p *parameters
		p, err = b.fit(c, logN, b.logQ)
		if err == nil && (best == nil || p.margin >= best.margin) {
			best = p
		}
	}
	switch {
	case best == nil:
		return nil, err
	case best.margin < 0 || best.margin < floodBits && b.logN == 0 && b.logQ == 0:
		return nil, b.refusal(c, best)
	}
	best.lattigo, err = best.newLattigo()
	return best, err
}

// refusal says how many more bits of modulus the ring of p would need.
func (b backend) refusal(c he.Circuit, p *parameters) error {
	lacks := func(margin float64) int {
		return sort.Search(maxLogQ-p.logQ, func(more int) bool {
			larger, err := b.fit(c, p.logN, p.logQ+more)
			return err == nil && larger.margin >= margin
		})
	}
	text := fmt.Sprintf("%s with logn=%d and logq=%d", b.name, p.logN, p.logQ)
	hold, flood := lacks(0), lacks(floodBits)
	if p.logQ+flood == maxLogQ {
		return fmt.Errorf("%w: %s lacks more than %d bits of modulus to hold it and flood the result", he.ErrCircuit, text, flood)
	}
	return fmt.Errorf("%w: %s lacks %d bits of modulus to hold it, and %d to flood the result too", he.ErrCircuit, text, hold, flood)
}
