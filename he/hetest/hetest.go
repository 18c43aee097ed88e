// Package hetest checks that a backend keeps the contract of package he.
//
//	func TestConformance(t *testing.T) { hetest.Run(t, mybackend.Backend{}) }
package hetest

import (
	"math/big"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/he"
)

// The circuits of the suite. Keys are costly, so there are few.
var (
	general = he.Circuit{Table: 200, Depth: 2, Terms: 8, Rows: 1, Buckets: 100, Passes: 2, Shares: 3, Shuffle: true}
	deep    = he.Circuit{Table: 32, Depth: 3, Degree: 6, Terms: 4, Rows: 4, Buckets: 256, Shares: 2}
	narrow  = he.Circuit{Table: 8, Rows: 1, Buckets: 2}
	wide    = he.Circuit{Table: 8, Rows: 1, Buckets: 2048}
	tall    = he.Circuit{Table: 8, Rows: 18, Buckets: 1024}
	column  = he.Circuit{Table: 8, Rows: 22, Buckets: 1}
	thin    = he.Circuit{Table: 8, Rows: 6, Buckets: 4}
)

// Run checks b against plain arithmetic, in one subtest for each property.
// Plaintexts are seeded by the subtest's name, so a failure repeats when that
// subtest runs alone. Run generates up to thirteen keys, for circuits of depth 3 or less.
//
// It checks behaviour, and cannot tell whether a backend is secure. If b claims to
// be, but lacks an optional interface that a protection rests on, Run warns on
// standard error and does not fail. go test -v shows the warning.
func Run(t *testing.T, b he.Backend) {
	s := &suite{backend: b, keys: map[keyName]*keyed{}}
	for _, test := range []struct {
		name string
		run  func(*testing.T)
	}{
		{"Description", s.description},
		{"Protections", s.protections},
		{"RoundTrip", s.roundTrip},
		{"Randomised", s.randomised},
		{"Arithmetic", s.arithmetic},
		{"Aliasing", s.aliasing},
		{"InputsUnchanged", s.inputsUnchanged},
		{"Concurrent", s.concurrent},
		{"LookUp", s.lookUp},
		{"LookUpManyReads", s.manyReads},
		{"Bundle", s.bundle},
		{"Blend", s.blend},
		{"SumProducts", s.sumProducts},
		{"WideLookUp", s.wideLookUp},
		{"BulkRefusals", s.bulkRefusals},
		{"Accumulator", s.accumulator},
		{"WholeCircuit", s.wholeCircuit},
		{"SealShare", s.sealShare},
		{"InvalidCircuit", s.invalidCircuit},
		{"Overspent", s.overspent},
		{"MalformedBytes", s.malformedBytes},
		{"WrongKey", s.wrongKey},
		{"RestoreKey", s.restoreKey},
		{"ForeignOperands", s.foreignOperands},
		{"BadArguments", s.badArguments},
		{"Cancelled", s.cancelled},
	} {
		t.Run(test.name, test.run)
	}
}

func (s *suite) description(t *testing.T) {
	traits := s.backend.Traits()
	require.NotEmpty(t, traits.Name)
	require.NotContains(t, traits.Warning, "\n")

	r := s.rig(t, general)
	info := r.scheme.Info()
	require.True(t, info.Modulus > 1<<20 && info.Modulus < 1<<31, "modulus %d is out of range", info.Modulus)
	require.True(t, big.NewInt(int64(info.Modulus)).ProbablyPrime(0), "modulus %d is not prime", info.Modulus)
	for _, line := range []string{info.Parameters, info.Security} {
		require.NotEmpty(t, line)
		require.NotContains(t, line, "\n")
	}

	again, err := s.backend.New(general)
	require.NoError(t, err)
	require.Equal(t, info, again.Info(), "equal circuits give equal parameters")
}

func (s *suite) invalidCircuit(t *testing.T) {
	for _, c := range []he.Circuit{
		{Depth: -1},
		{Shares: -1},
		{Depth: 1000},
		{Table: he.MaxLen + 2},
		{Rows: 1, Buckets: 101},
		{Rows: 3, Buckets: 256},
		{Rows: 2, Buckets: 3},
		{Rows: 2, Buckets: 300},
		{Rows: 2, Buckets: he.MaxLen},
	} {
		_, err := s.backend.New(c)
		require.ErrorIs(t, err, he.ErrCircuit, "%+v", c)
	}
}
