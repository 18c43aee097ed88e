package bfv

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
	lattigo "github.com/tuneinsight/lattigo/v5/schemes/bfv"

	"github.com/pprc-go/pprc/he"
)

// These tests pin what the package assumes about Lattigo.

func TestEveryChainIsSecure(t *testing.T) {
	for n := 2; n < maxPrimes; n++ {
		params := must(ringsFor(newChain(n))).params
		require.LessOrEqual(t, params.LogQP(), 438.0)
		require.Equal(t, 16384, params.N())
	}
	_, err := Backend{}.New(he.Circuit{Depth: 9})
	require.ErrorIs(t, err, he.ErrCircuit)
}

func TestEncodingIsLattigos(t *testing.T) {
	r, values := must(ringsFor(newChain(2))), randomValues(rand.New(rand.NewPCG(2, 2)), degree, plainModulus)
	wide, want := make([]uint64, degree), r.params.RingT().NewPoly()
	for i, v := range values {
		wide[i] = uint64(v)
	}
	require.NoError(t, lattigo.NewEncoder(r.params).EncodeRingT(wide, r.params.DefaultScale(), want))
	var got row
	r.encode(&got, values, layoutOf(degree), 0)
	r.t.Export(got[:], got[:])
	require.Equal(t, want.Coeffs[0], got[:])
}

func TestSecretCoefficientsAreIndependent(t *testing.T) {
	key := newParty(t, he.Circuit{}).key
	secret, ringQ := key.secret.Value.Q.CopyNew(), key.params.RingQ()
	ringQ.IMForm(*secret, *secret)
	ringQ.INTT(*secret, *secret)
	var pairs [3][3]float64
	for i, x := range secret.Coeffs[0][1:] {
		pairs[min(secret.Coeffs[0][i], 2)][min(x, 2)]++
	}
	for _, following := range pairs {
		for _, n := range following {
			require.InEpsilon(t, degree/9.0, n, 0.15)
		}
	}
}

func TestSeedsAreNeverReused(t *testing.T) {
	key := newParty(t, standard).key
	seen, public := map[seed]bool{}, key.PublicKey()
	for k := range key.kinds() {
		seen[seed(public)], public = true, public[key.keySize(k):]
	}
	seen[seed(public)] = true
	long := must(key.Encrypt(make([]uint32, 2*degree)))
	seen[seed(long)], seen[seed(long[len(long)/2:])] = true, true
	require.Len(t, seen, int(key.kinds())+3)
}
