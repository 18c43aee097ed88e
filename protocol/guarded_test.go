package protocol

import (
	"crypto/ed25519"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/testing/longtest"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/bfv"
	"github.com/pprc-go/pprc/he/clear"
)

// A guarded is one round, with every message of it.
type guarded struct {
	*rig
	charter  Charter
	signed   *SignedQuery
	sessions map[int]*Session
	relay    *Relay
	messages map[kind][]byte
	answers  [][]byte
}

// A round says how a guarded query goes. Holders with no rows stay away.
type round struct {
	holders    [][]row
	minHolders int
	partial    bool
	// spread is set for holders that answer through two shards.
	spread bool
	// meddle, if not nil, sees every message on its way, and returns what arrives.
	meddle func(kind, []byte) []byte
}

func identity(n int) ed25519.PrivateKey {
	return ed25519.NewKeyFromSeed(slices.Repeat([]byte{byte(n)}, ed25519.SeedSize))
}

func publicKey(n int) ed25519.PublicKey { return identity(n).Public().(ed25519.PublicKey) }

const userNumber = 200

func free(*Warrant) error { return nil }

// guard runs a round, as far as it gets.
func (r *rig) guard(t testing.TB, how round) (g *guarded, err error) {
	g = &guarded{rig: r, sessions: map[int]*Session{}, messages: map[kind][]byte{}}
	g.charter = Charter{Terms: []byte("terms"), MinHolders: how.minHolders}
	var present []int
	for i, rows := range how.holders {
		g.charter.Holders = append(g.charter.Holders, publicKey(i))
		if rows != nil {
			present = append(present, i)
		}
	}
	send := func(k kind, m []byte) []byte {
		g.messages[k] = m
		if how.meddle != nil {
			return how.meddle(k, slices.Clone(m))
		}
		return m
	}
	query, err := r.user.Ask(t.Context(), square(0, 7))
	require.NoError(t, err)
	g.signed, err = query.Sign(g.charter, identity(userNumber), how.partial, time.Unix(1e9, 0))
	require.NoError(t, err)
	w, err := r.CheckWarrant(g.charter, publicKey(userNumber), send(warrantKind, g.signed.Warrant()))
	if err != nil {
		return g, err
	}
	g.relay, err = r.NewRelay(g.charter, w, r.keys, query.Message())
	require.NoError(t, err)
	each := func(k kind, reply func(int) ([]byte, error), take func(int, []byte) error) {
		for _, i := range present {
			var m []byte
			if err == nil {
				m, err = reply(i)
			}
			if err == nil {
				err = take(i, send(k, m))
			}
		}
	}
	each(offerKind, func(i int) (_ []byte, err error) {
		g.sessions[i], err = r.Join(g.charter, w, identity(i))
		return g.sessions[i].Offer(), err
	}, g.relay.AddOffer)
	each(contributionKind, func(i int) ([]byte, error) {
		roster, err := g.relay.Roster()
		if err != nil {
			return nil, err
		}
		return g.sessions[i].Contribute(send(rosterKind, roster))
	}, g.relay.AddContribution)
	each(answerKind, func(i int) ([]byte, error) {
		parcels, err := g.relay.Parcels(i)
		require.NoError(t, err)
		if err := g.sessions[i].Accept(send(parcelsKind, parcels), r.keys, send(queryKind, query.Message())); err != nil {
			return nil, err
		}
		return g.answer(t, g.sessions[i], how.holders[i], how.spread)
	}, func(i int, m []byte) error {
		g.answers = append(g.answers, m)
		return g.relay.AddAnswer(i, m)
	})
	each(releaseKind, func(i int) ([]byte, error) { return g.sessions[i].Release(free) }, g.relay.AddRelease)
	if err != nil {
		return g, err
	}
	result, err := g.relay.Result(t.Context())
	require.NoError(t, err)
	_, _, err = g.signed.Open(send(reportKind, result))
	return g, err
}

func (g *guarded) answer(t testing.TB, s *Session, rows []row, spread bool) ([]byte, error) {
	if !spread {
		return s.Answer(t.Context(), g.dataset(t, rows), nil)
	}
	request, merger, err := s.Spread(t.Context(), 2)
	require.NoError(t, err)
	for _, part := range [][]row{rows[:len(rows)/2], rows[len(rows)/2:]} {
		_, err = merger.Answer(t.Context())
		require.Error(t, err, "a part is missing")
		answer, err := g.Answer(t.Context(), g.keys, request, g.dataset(t, part), nil)
		require.NoError(t, err)
		require.NoError(t, merger.Add(answer))
	}
	return merger.Answer(t.Context())
}

func (r *rig) mustGuard(t testing.TB, how round) (*guarded, Estimate, []int) {
	g, err := r.guard(t, how)
	require.NoError(t, err)
	e, answered, err := g.signed.Open(g.messages[reportKind])
	require.NoError(t, err)
	return g, e, answered
}

func smallSums() Config { return Config{Extent: []uint64{16, 16}, Sketch: PowerSum{ExactUpTo: 1000}} }

// threeHolders have 9 ids in the square, and others outside it.
func threeHolders() [][]row {
	return [][]row{crowd(0, 5, 1, 1), append(crowd(3, 4, 7, 0), crowd(20, 9, 8, 8)...), crowd(6, 3, 2, 2)}
}

func TestGuardedQueriesCountRight(t *testing.T) {
	for _, backend := range []he.Backend{clear.Backend{}, bfv.Backend{}} {
		for _, sketch := range []Sketch{PowerSum{ExactUpTo: 1000}, Linear{Counters: 4096}} {
			r := newRig(t, backend, Config{Extent: []uint64{16, 16}, Predicate: Prefix{}, Sketch: sketch})
			for _, spread := range []bool{false, true} {
				g, e, answered := r.mustGuard(t, round{holders: threeHolders(), spread: spread})
				require.EqualValues(t, 9, e.Count, "%s, %s", backend.Traits().Name, sketch)
				require.Equal(t, []int{0, 1, 2}, answered)
				for k, m := range g.messages {
					require.Len(t, m, r.size(3, k), k)
				}
			}
		}
	}
}

func TestAPartialResultNeedsTheUserAndTheCharter(t *testing.T) {
	r, holders := newRig(t, clear.Backend{}, smallSums()), threeHolders()
	holders[1] = nil
	_, e, answered := r.mustGuard(t, round{holders: holders, minHolders: 2, partial: true})
	require.EqualValues(t, 8, e.Count)
	require.Equal(t, []int{0, 2}, answered)

	// The aggregator takes a holder off a roster that it has made in good order.
	for _, how := range []round{{minHolders: 2}, {partial: true}, {minHolders: 3, partial: true}} {
		how.holders, how.meddle = threeHolders(), func(k kind, m []byte) []byte {
			if k == rosterKind {
				copy(m[headerSize+offerSize:], make([]byte, offerSize))
			}
			return repaired(m)
		}
		_, err := r.guard(t, how)
		require.ErrorContains(t, err, "roster: it has 2 of the holders, where this query needs 3")
	}
}

// Every byte of the small messages is vouched for, whoever repairs the checksum.
func TestNoChangeToAGuardedMessageGoesUnseen(t *testing.T) {
	r := newRig(t, clear.Backend{}, Config{Extent: []uint64{16, 16}, Sketch: PowerSum{ExactUpTo: 1}})
	for k, ends := range map[kind][2]int{
		warrantKind: {0, warrantSize}, offerKind: {0, offerSize}, rosterKind: {0, 2 * offerSize},
		contributionKind: {0, 2 * parcelSize}, parcelsKind: {0, 2 * parcelSize}, queryKind: {0, 60},
		releaseKind: {0, releaseSize}, reportKind: {0, 2*(offerSize+releaseSize) + idSize},
	} {
		for at := ends[0]; at < ends[1]; at += scaled(7, 31) {
			_, err := r.guard(t, round{holders: threeHolders()[:2], meddle: func(sent kind, m []byte) []byte {
				if sent != k {
					return m
				}
				return repaired(flipped(m, headerSize+at))
			}})
			require.ErrorIs(t, err, ErrMessage, "%s, byte %d", k, at)
		}
	}
}

func TestAnswersThatDoNotAddUpAreAnError(t *testing.T) {
	r := newRig(t, clear.Backend{}, smallSums())
	other, _, _ := r.mustGuard(t, round{holders: threeHolders()})
	g, _, _ := r.mustGuard(t, round{holders: threeHolders()})
	a, foreign := g.answers, slices.Clone(other.answers[2])
	copy(foreign, a[0][:headerSize+idSize])
	for name, answers := range map[string][][]byte{
		"dropped": a[:2], "repeated": {a[0], a[1], a[2], a[2]}, "doubled": slices.Concat(a, a), "swapped": {a[0], a[1], repaired(foreign)},
	} {
		g.relay.answers = r.newMerger(r.keys.eval, g.relay.roster.answerID())
		for _, answer := range answers {
			require.NoError(t, g.relay.answers.Add(answer))
		}
		result, err := g.relay.Result(t.Context())
		require.NoError(t, err)
		_, _, err = g.signed.Open(result)
		require.ErrorContains(t, err, "the answers do not add up", name)
	}
}

// Whether the user accepts a result must say nothing of what is in it. So even a change
// that would leave the count as it is fails, before anything is decrypted.
func TestOnlyTheVerySumIsDecrypted(t *testing.T) {
	r := newRig(t, bfv.Backend{}, Config{Extent: []uint64{16, 16}, Predicate: Prefix{}, Sketch: PowerSum{ExactUpTo: 1000}})
	g, _, _ := r.mustGuard(t, round{holders: threeHolders()[:2]})
	for _, add := range []uint32{0, 1} {
		more, err := r.keys.eval.Constant(slices.Repeat([]uint32{add}, r.sketchLen()))
		require.NoError(t, err)
		sealed, err := r.keys.eval.Seal(t.Context(), he.Share, more)
		require.NoError(t, err)
		answerID := g.relay.roster.answerID()
		g.relay.answers.message = nil
		require.NoError(t, g.relay.answers.Add(r.frame(answerKind, answerID[:], sealed)))
		result, err := g.relay.Result(t.Context())
		require.NoError(t, err)
		_, _, err = g.signed.view(result)
		require.ErrorIs(t, err, errNotTheSum)
	}
}

// The user has the key and the releases, and the aggregator hands it every answer.
func TestOnlyTheWholeSumMeansAnything(t *testing.T) {
	r := newRig(t, clear.Backend{}, smallSums())
	g, _, _ := r.mustGuard(t, round{holders: threeHolders()})
	zeros := func(released bool, holders ...int) (n int) {
		m, masks := r.newMerger(r.keys.eval, g.relay.roster.answerID()), r.newMasks()
		for _, i := range holders {
			require.NoError(t, m.Add(g.answers[i]))
			if released {
				masks.add(g.sessions[i].ownMask, false)
			}
		}
		sealed, err := r.sealResult(t.Context(), r.keys.eval, m.sum, nil)
		require.NoError(t, err)
		view, err := r.user.key.Decrypt(sealed, r.sketchLen())
		require.NoError(t, err)
		return len(view) - len(slices.DeleteFunc(masks.addTo(view), func(v uint32) bool { return v == 0 }))
	}
	require.Greater(t, zeros(true, 0, 1, 2), r.sketchLen()*9/10)
	for _, n := range []int{zeros(true, 0), zeros(true, 1), zeros(true, 0, 2), zeros(false, 0, 1, 2)} {
		require.Less(t, n, 5)
	}
}

func TestTheSaltIsFreshAndNeverSent(t *testing.T) {
	r, seen := newRig(t, clear.Backend{}, smallSums()), map[Salt]bool{}
	for range 3 {
		var all []byte
		g, _, _ := r.mustGuard(t, round{holders: threeHolders(), meddle: func(_ kind, m []byte) []byte {
			all = append(all, m...)
			return m
		}})
		seen[g.sessions[0].salt] = true
		for _, s := range g.sessions {
			require.Equal(t, g.sessions[0].salt, s.salt)
			for _, hidden := range []secret{s.salt, s.shared, s.contribution, s.ownMask} {
				require.NotContains(t, string(all), string(hidden[:8]))
			}
		}
	}
	require.Len(t, seen, 3)
}

// The mean absolute value of one draw at this epsilon is 4.97.
func TestNoiseIsOneDrawForAnyNumberOfHolders(t *testing.T) {
	longtest.Only(t)
	for _, holders := range []int{1, 6} {
		c := smallSums()
		c.Noise, c.Rand = &Noise{Epsilon: 0.2, Delta: 1e-6}, source(uint64(holders))
		r, sum, trials := newRig(t, clear.Backend{}, c), int64(0), scaled(120, 40)
		for range trials {
			_, e, _ := r.mustGuard(t, round{holders: slices.Repeat([][]row{crowd(0, 80, 1, 1)}, holders)})
			sum += max(e.Count-80, 80-e.Count)
		}
		require.InDelta(t, 4.97, float64(sum)/float64(trials), 1.6, "%d holders", holders)
	}
}

func TestASessionReleasesOnceAndOnlyAnAnswer(t *testing.T) {
	r := newRig(t, clear.Backend{}, smallSums())
	g, _, _ := r.mustGuard(t, round{holders: threeHolders()})
	_, err := g.sessions[0].Release(free)
	require.ErrorContains(t, err, "out of turn")
	_, err = g.sessions[0].Contribute(g.messages[rosterKind])
	require.ErrorContains(t, err, "out of turn")

	fresh, err := r.Join(g.charter, g.signed.warrant, identity(0))
	require.NoError(t, err)
	_, err = fresh.Contribute(g.messages[rosterKind])
	require.ErrorContains(t, err, "lacks this holder's offer", "an old round cannot be played again")
	_, err = fresh.Release(free)
	require.ErrorContains(t, err, "out of turn")

	_, err = r.CheckWarrant(g.charter, publicKey(userNumber+1), g.signed.Warrant())
	require.ErrorContains(t, err, "not signed with the user's key")
	g.charter.Terms = nil
	_, err = r.CheckWarrant(g.charter, publicKey(userNumber), g.signed.Warrant())
	require.ErrorContains(t, err, "signed for other terms")
}

// Two warrants with one Nonce would share a place in a holder's budget and rates.
func TestAUserCannotChooseANonce(t *testing.T) {
	r := newRig(t, clear.Backend{}, smallSums())
	g, _, _ := r.mustGuard(t, round{holders: threeHolders()})
	later := g.signed.warrant.fields
	later.Issued++
	fields, err := binary.Append(nil, binary.BigEndian, later)
	require.NoError(t, err)
	w, err := r.CheckWarrant(g.charter, publicKey(userNumber), r.frame(warrantKind, fields, ed25519.Sign(identity(userNumber), r.signed(fields))))
	require.NoError(t, err)
	require.NotEqual(t, g.signed.warrant.Nonce, w.Nonce)
}

func TestMasksAreUniformAndCancel(t *testing.T) {
	// With this modulus, a quarter of all 32-bit values must be passed over.
	const modulus = 3 << 29
	m := masks{modulus, make([]uint64, 30_000)}
	m.add(secret{1}, true)
	var thirds [3]int
	for _, v := range m.addTo(make([]uint32, len(m.sums))) {
		thirds[v>>29]++
	}
	require.InDeltaSlice(t, []int{10_000, 10_000, 10_000}, thirds[:], 300)
	m.add(secret{1}, false)
	require.Equal(t, make([]uint32, len(m.sums)), m.addTo(make([]uint32, len(m.sums))))
}

func TestGoldenGuardedFormat(t *testing.T) {
	c := smallSums()
	c.Noise = &Noise{Epsilon: 1, Delta: 1e-9}
	g, _, _ := withFixedKey(t, c).mustGuard(t, round{holders: threeHolders()})
	var got strings.Builder
	for k := queryKind; k <= reportKind; k++ {
		if m := g.messages[k]; m != nil {
			sum := digest(m)
			fmt.Fprintln(&got, k, hex.EncodeToString(m[:headerSize]), hex.EncodeToString(sum[:]))
		}
	}
	const path = "testdata/guarded.golden"
	if *update {
		require.NoError(t, os.WriteFile(path, []byte(got.String()), 0o600))
	}
	want, err := os.ReadFile(path)
	require.NoError(t, err)
	require.Equal(t, string(want), got.String())
}

// FuzzGuardedMessages changes the messages of one kind, and repairs their checksums.
func FuzzGuardedMessages(f *testing.F) {
	r := newRig(f, clear.Backend{}, Config{Extent: []uint64{16, 16}, Sketch: PowerSum{ExactUpTo: 1}})
	for k := warrantKind; k <= reportKind; k++ {
		f.Add(byte(k), []byte{1}, uint16(20), false)
		f.Add(byte(k), []byte("pprc"), uint16(0), true)
	}
	f.Fuzz(func(t *testing.T, which byte, difference []byte, at uint16, replace bool) {
		_, err := r.guard(t, round{holders: threeHolders(), minHolders: 1, partial: true, meddle: func(k kind, m []byte) []byte {
			if k == kind(which) && replace {
				return repaired(difference)
			}
			for i := 0; k == kind(which) && i < len(difference); i++ {
				m[(int(at)+i)%len(m)] ^= difference[i]
			}
			return repaired(m)
		}})
		if err != nil {
			require.ErrorIs(t, err, ErrMessage)
		}
	})
}

// The aggregator passes a table's parameters on, so it could search them for a header that is
// the same as that of the user's settings.
func TestAWarrantIsNotTakenForATableWithTheSameHeader(t *testing.T) {
	table := func(name string) Config {
		return Config{Extent: []uint64{16, 16}, Predicate: Prefix{}, Table: &Table{Rows: 4, Name: name, ExactUpTo: 100}}
	}
	charter := Charter{Holders: []ed25519.PublicKey{publicKey(0)}}
	for _, asked := range []Config{table("asked"), smallSums()} {
		r := newRig(t, clear.Backend{}, asked)
		query, err := r.user.Ask(t.Context(), square(0, 7))
		require.NoError(t, err)
		signed, err := query.Sign(charter, identity(userNumber), false, time.Unix(1e9, 0))
		require.NoError(t, err)
		other, err := New(clear.Backend{}, table("other"))
		require.NoError(t, err)
		other.settings = r.settings
		_, err = other.CheckWarrant(charter, publicKey(userNumber), signed.Warrant())
		require.ErrorContains(t, err, "not signed with the user's key")
	}
}
