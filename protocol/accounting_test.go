package protocol_test

import (
	"fmt"
	"slices"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/clear"
	"github.com/pprc-go/pprc/internal/testing/metertest"
	"github.com/pprc-go/pprc/protocol"
)

// What a message has beside its keys or ciphertexts, in bytes, from the format in message.go.
const (
	framing     = 4 + 1 + 1 + 8 + 4
	queryExtra  = framing + 16 + 16 + 4
	sketchExtra = framing + 16
	saltBytes   = 32
)

func threeHolders(t *testing.T, backend he.Backend, guarded bool) protocol.Input {
	in := protocol.Input{Backend: backend, Guarded: guarded, Config: protocol.Config{Extent: []uint64{40, 30}}}
	in.Boxes = []protocol.Box{{{Lo: 5, Hi: 20}, {Lo: 0, Hi: 9}}}
	for _, size := range []uint32{10, 30, 20} {
		b, err := protocol.NewBuilder(protocol.ByID, 2)
		require.NoError(t, err)
		for i := range size {
			require.NoError(t, b.Add(strconv.Itoa(int(i)), i, i))
		}
		in.Holders = append(in.Holders, b.Build())
	}
	return in
}

func TestAReportAgreesWithIndependentBooks(t *testing.T) {
	for _, guarded := range []bool{false, true} {
		for _, sketch := range []protocol.Sketch{nil, protocol.Linear{}} {
			t.Run(fmt.Sprintf("guarded=%t,%T", guarded, sketch), func(t *testing.T) {
				books := metertest.NewRecorder(t)
				in := threeHolders(t, books, guarded)
				in.Config.Sketch = sketch
				r, err := protocol.Run(t.Context(), in)
				require.NoError(t, err)
				books.RequireTimes(t, r)

				// A party refuses any message that has not exactly these sizes.
				p, err := protocol.New(clear.Backend{}, in.Config)
				require.NoError(t, err)
				more := p.GuardedSizes(len(in.Holders))

				aggregator := books.Parties[0]
				keys, rounds := framing+aggregator.Keys, 4
				fromUser, toUser, toHolders, fromHolders := queryExtra+books.Query, sketchExtra+aggregator.Results, 0, 0
				for _, holder := range books.Parties[1:] {
					keys += framing + holder.Keys
					toHolders += queryExtra + holder.Inputs
					fromHolders += sketchExtra + holder.Shares
					if guarded {
						toHolders += more.Warrant + more.Roster + more.Parcels
						fromHolders += more.Offer + more.Contribution + more.Release
						toUser += more.Offer + more.Release - 2*framing
					} else {
						toHolders += saltBytes
					}
				}
				if guarded {
					fromUser, rounds = fromUser+more.Warrant, 10
				}
				require.EqualValues(t, fromUser+toHolders+fromHolders+toUser, r.Bytes)
				require.EqualValues(t, keys, r.KeyBytes)
				require.Equal(t, rounds, r.Rounds)
			})
		}
	}
}

// Signatures and key agreements do not use the backend, so its books cannot see them.
func TestEveryGuardedStepIsChargedToItsParty(t *testing.T) {
	metertest.Steps(t, func(int) protocol.Cost { return protocol.Cost{Wall: 1, CPU: 2} })
	r, err := protocol.Run(t.Context(), threeHolders(t, clear.Backend{}, true))
	require.NoError(t, err)
	require.Equal(t, protocol.Cost{Wall: 3, CPU: 6}, r.User, "it asks, signs and opens")
	require.Equal(t, slices.Repeat([]protocol.Cost{{Wall: 4, CPU: 8}}, 3), r.Holders,
		"each offers, contributes, answers and releases")
	const steps = 3 + 3*2*4
	require.Equal(t, protocol.Cost{Wall: steps, CPU: 2 * steps}, r.Aggregator,
		"it has the query, the roster and the result, and makes and takes four messages for each holder")
}

func TestFurtherQueriesPayForAllButTheKeys(t *testing.T) {
	metertest.Steps(t, func(int) protocol.Cost { return protocol.Cost{Wall: 1, CPU: 2} })
	for _, guarded := range []bool{false, true} {
		in := threeHolders(t, clear.Backend{}, guarded)
		one, err := protocol.Run(t.Context(), in)
		require.NoError(t, err)
		two, err := protocol.RunEach(t.Context(), in, [][]protocol.Box{in.Boxes, in.Boxes}, func(protocol.Estimate) {})
		require.NoError(t, err)
		twice := func(c protocol.Cost) protocol.Cost { return metertest.Sum(c, c) }
		require.Equal(t, protocol.Report{
			Estimate: one.Estimate, User: twice(one.User), Aggregator: twice(one.Aggregator),
			Holders: slices.Repeat([]protocol.Cost{twice(one.Holders[0])}, 3),
			Rounds:  2 * one.Rounds, Bytes: 2 * one.Bytes, KeyBytes: one.KeyBytes, Scheme: one.Scheme,
		}, two)
	}
}
