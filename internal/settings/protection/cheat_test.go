package protection

import (
	"crypto/ed25519"
	"encoding/binary"
	"hash/crc32"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/protocol"
)

// The risk that SumCheck states is real, and the interface that it names removes it.
func TestOnlyTheSumCheckCatchesInventedRecords(t *testing.T) {
	estimate, err := countWithInventedRecords(t, hideAll, 5, 100)
	require.NoError(t, err)
	require.Equal(t, protocol.Estimate{Count: 105, Low: 105, High: 105, Exact: true}, estimate)

	_, err = countWithInventedRecords(t, func(s he.Scheme) he.Scheme { return forward(s) }, 5, 100)
	require.ErrorContains(t, err, "the answers do not add up")
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// countWithInventedRecords runs the guarded rounds with one honest holder. The aggregator
// answers the query from records of its own too, and adds that to the holder's answer.
func countWithInventedRecords(t *testing.T, wrap wrapper, genuine, invented int) (protocol.Estimate, error) {
	t.Helper()
	var scheme he.Scheme
	var eval he.Evaluator
	backend := wrapper(func(s he.Scheme) he.Scheme {
		scheme = s
		return wrap(keepsEvaluator{forward(s), &eval})
	})
	sketch := protocol.PowerSum{ExactUpTo: 1000}
	p := must(protocol.New(backend, protocol.Config{Extent: []uint64{4}, Sketch: sketch}))
	records := func(prefix string, n int) *protocol.Dataset {
		b := must(protocol.NewBuilder(protocol.ByID, 1))
		for i := range n {
			require.NoError(t, b.Add(prefix+strconv.Itoa(i), 1))
		}
		return b.Build()
	}
	userPublic, userKey, err := ed25519.GenerateKey(nil)
	require.NoError(t, err)
	holderPublic, holderKey, err := ed25519.GenerateKey(nil)
	require.NoError(t, err)
	charter := protocol.Charter{Holders: []ed25519.PublicKey{holderPublic}, MinHolders: 1}

	user := must(p.NewUser(t.Context()))
	keys := must(p.ParseKeys(user.Keys()))
	query := must(user.Ask(t.Context(), protocol.Box{{Lo: 0, Hi: 2}}))
	signed := must(query.Sign(charter, userKey, false, time.Now()))
	warrant := must(p.CheckWarrant(charter, userPublic, signed.Warrant()))
	relay := must(p.NewRelay(charter, warrant, keys, query.Message()))
	holder := must(p.Join(charter, warrant, holderKey))
	require.NoError(t, relay.AddOffer(0, holder.Offer()))
	require.NoError(t, relay.AddContribution(0, must(holder.Contribute(must(relay.Roster())))))
	require.NoError(t, holder.Accept(must(relay.Parcels(0)), keys, query.Message()))
	answer := must(holder.Answer(t.Context(), records("genuine", genuine), nil))

	request := must(p.NewAggregation(keys, query.Message())).Request()
	extra := must(p.Answer(t.Context(), keys, request, records("invented", invented), nil))
	shape := must(sketch.Shape())
	n := shape.Rows * shape.Buckets
	size := scheme.Size(he.Share, n)
	// An answer ends with a share and a checksum, which anybody can compute.
	start := len(answer) - crc32.Size - size
	share := func(message []byte) he.Ciphertext { return must(eval.Load(he.Share, message[start:][:size], n)) }
	sum := must(eval.Seal(t.Context(), he.Share, must(eval.Add(share(answer), share(extra)))))
	forged := slices.Concat(answer[:start], sum)
	forged = binary.BigEndian.AppendUint32(forged, crc32.Checksum(forged, crc32.MakeTable(crc32.Castagnoli)))
	require.NoError(t, relay.AddAnswer(0, forged))

	require.NoError(t, relay.AddRelease(0, must(holder.Release(func(*protocol.Warrant) error { return nil }))))
	estimate, _, err := signed.Open(must(relay.Result(t.Context())))
	return estimate, err
}

// keepsEvaluator lets the test compute with the public key, as any aggregator can.
type keepsEvaluator struct {
	forwarded
	eval *he.Evaluator
}

func (s keepsEvaluator) NewEvaluator(key []byte) (eval he.Evaluator, err error) {
	eval, err = s.Scheme.NewEvaluator(key)
	*s.eval = eval
	return eval, err
}
