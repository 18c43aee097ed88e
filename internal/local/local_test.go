package local

import (
	"context"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/he/clear"
	"github.com/pprc-go/pprc/internal/usage"
	"github.com/pprc-go/pprc/protocol"
)

// federation has three holders that overlap. Id i is in cell i, from 0 to 39.
func federation(t *testing.T) (f Federation, stages *[]Stage) {
	p, err := protocol.New(clear.Backend{}, protocol.Config{Extent: []uint64{40}})
	require.NoError(t, err)
	stages = new([]Stage)
	f = Federation{Protocol: p, Progress: func(at Progress) { *stages = slices.Compact(append(*stages, at.Stage)) }}
	for first := 0; first <= 20; first += 10 {
		b, err := protocol.NewBuilder(protocol.ByID, 1)
		require.NoError(t, err)
		for i := first; i < first+20; i++ {
			require.NoError(t, b.Add(strconv.Itoa(i), uint32(i)))
		}
		f.Holders = append(f.Holders, b.Build())
	}
	return f, stages
}

func TestCount(t *testing.T) {
	f, stages := federation(t)
	r, err := f.Count(t.Context(), protocol.Box{{Lo: 5, Hi: 34}})
	require.NoError(t, err)
	require.EqualValues(t, 30, r.Estimate.Count)
	size := f.Protocol.Sizes()
	require.EqualValues(t, size.Query+3*(size.Request+size.Answer)+size.Result, r.Bytes)
	require.EqualValues(t, 4*size.Keys, r.KeyBytes)
	require.Equal(t, 4, r.Rounds)
	require.Len(t, r.Holders, 3)
	require.Equal(t, []Stage{GeneratingKeys, Asking, Answering, Finishing}, *stages)
}

func TestOneUserAsksAgain(t *testing.T) {
	f, stages := federation(t)
	var err error
	f.User, err = f.Protocol.NewUser(t.Context())
	require.NoError(t, err)
	for hi := range uint32(3) {
		r, err := f.Count(t.Context(), protocol.Box{{Hi: hi}})
		require.NoError(t, err)
		require.EqualValues(t, hi+1, r.Estimate.Count)
	}
	require.NotContains(t, *stages, GeneratingKeys)
}

func TestChecksComeBeforeKeys(t *testing.T) {
	f, stages := federation(t)
	_, err := f.Count(t.Context(), protocol.Box{{Lo: 2, Hi: 1}})
	require.Error(t, err)
	f.Holders[1] = nil
	_, err = f.Count(t.Context(), protocol.Box{{}})
	require.ErrorContains(t, err, "holder 2")
	f.Holders = nil
	_, err = f.Count(t.Context(), protocol.Box{{}})
	require.ErrorContains(t, err, "0 holders")
	require.Empty(t, *stages)
}

func TestCancel(t *testing.T) {
	f, _ := federation(t)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	f.Progress = func(at Progress) {
		require.Less(t, at.Holder, 2)
		if at.Holder == 1 {
			cancel()
		}
	}
	_, err := f.Count(ctx, protocol.Box{{}})
	require.ErrorIs(t, err, context.Canceled)
}

func TestCriticalPath(t *testing.T) {
	r := Report{User: usage.Cost{Wall: 1}, Aggregator: usage.Cost{Wall: 20}, Holders: []usage.Cost{{Wall: 100}, {Wall: 300}, {Wall: 200}}}
	require.Equal(t, time.Duration(321), r.CriticalPath())
}
