package service

import (
	"cmp"
	"crypto/ed25519"
	"crypto/sha256"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/net/policy"
	"github.com/pprc-go/pprc/protocol"
)

// The numbers of the holders.
const (
	holderA = iota
	holderB
	holderC
)

var allThree = []int{holderA, holderB, holderC}

func onBFV(f *federation.File) { f.Settings.Backend = "bfv" }

// cheats are tried on three holders, of which two may give a partial answer. Each returns nil
// if it has worked. Those that are refused before any cipher matters run on the quick backend.
var cheats = []struct {
	name string
	// stopped is in the error under version 2.
	stopped string
	file    func(*federation.File)
	try     func(c *cheater) error
}{
	// The aggregator alone.
	{"list a holder's ids and places, with its own keys and salt", "not signed with the user's key", onBFV, func(c *cheater) error {
		for _, half := range []protocol.Box{{{Hi: 7}, {Hi: 15}}, {{Lo: 8, Hi: 15}, {Hi: 15}}} {
			h := c.get(c.order("hub", half, true), holderA)
			if h.err != nil {
				return h.err
			}
			require.Equal(c.t, c.ids(half, "a"), c.lists(h.view(holderA), c.salt))
		}
		return nil
	}},
	{"ask in a user's name", "not signed with the user's key", nil, func(c *cheater) error {
		return c.get(c.order("hub", everywhere, false), allThree...).err
	}},
	{"ask without a warrant, as under version 1", "cannot take the query as that of u1", nil, func(c *cheater) error {
		o := c.order("u1", everywhere, false)
		o.open.Warrant = nil
		return c.get(o, allThree...).err
	}},
	{"charge one user's query to another", "cannot take the query as that of u2", nil, func(c *cheater) error {
		o := c.order("u1", everywhere, false)
		o.open.User = "u2"
		return c.get(o, allThree...).err
	}},
	{"replay a query", "this is a replay", nil, func(c *cheater) error {
		o := c.order("u1", everywhere, false)
		require.NoError(c.t, c.get(o, allThree...).err)
		return c.get(o, allThree...).err
	}},
	{"replay a query that is dated ahead", "this is a replay", nil, func(c *cheater) error {
		c.fast = 2 * time.Second
		o := c.order("u1", everywhere, false)
		require.NoError(c.t, c.get(o, allThree...).err)
		return c.get(o, allThree...).err
	}},
	{"replay a query after a restart", "this is a replay", nil, func(c *cheater) error {
		o, dir := c.order("u1", everywhere, false), c.t.TempDir()
		run := func() error {
			for _, name := range c.holders {
				var options Options
				if path := filepath.Join(dir, name); c.file.Rounds().Guarded {
					_ = policy.CreateLedger(path) // The second time it is there.
					options.Ledger = must(policy.OpenLedger(path, policy.Budget{}))
					defer func() { _ = options.Ledger.Close() }()
				}
				c.start(name, options)
			}
			return c.get(o, allThree...).err
		}
		require.NoError(c.t, run())
		return run()
	}},
	{"alter the query", "not the one that the user signed", nil, func(c *cheater) error {
		o := c.order("u1", everywhere, false)
		o.query = c.order("hub", protocol.Box{{Hi: 3}, {Hi: 3}}, false).query
		return c.get(o, allThree...).err
	}},
	{"swap the keys", "or not under its keys", nil, func(c *cheater) error {
		o, own := c.order("u1", everywhere, false), must(c.p.NewUser(c.t.Context()))
		fingerprint := sha256.Sum256(own.Keys())
		o.open.KeyFingerprint, o.keys, o.query = fingerprint[:], own.Keys(), must(own.Ask(c.t.Context(), everywhere)).Message()
		return c.get(o, allThree...).err
	}},
	{"ask fewer holders than the policy allows", "1 of the holders, where this query needs 2", nil, func(c *cheater) error {
		return c.get(c.order("u1", everywhere, true), holderA).err
	}},
	{"ask fewer holders than the user allows", "2 of the holders, where this query needs 3", nil, func(c *cheater) error {
		o := c.order("u1", everywhere, false)
		o.open.AllowPartial = true
		return c.get(o, holderA, holderB).err
	}},
	{"show the holders different rosters", "it saw another roster", nil, func(c *cheater) error {
		h := c.dial(c.order("u1", everywhere, true), allThree...)
		h.edit = func(holder int, offers map[int][]byte) { delete(offers, (holder+2)%3) }
		return h.answer().release().err
	}},
	{"make up a holder", "the offer of holder 2 is not signed by it", nil, func(c *cheater) error {
		h := c.dial(c.order("u1", everywhere, true), holderA)
		h.edit = func(_ int, offers map[int][]byte) {
			key, warrant := body(offers[holderA])[:32], sha256.Sum256(labelled("warrant", h.open.GetWarrant()))
			signature := ed25519.Sign(c.nodes["hub"].party.Key(), labelled("offer", warrant[:], []byte{0, 0, 0, holderB}, key))
			offers[holderB] = forge(h.query, offerKind, key, signature)
		}
		return h.answer().release().err
	}},

	// The aggregator with a user who follows the protocol, and shares its secrets.
	{"test guessed ids against the result", "no id found", onBFV, func(c *cheater) error {
		h := c.get(c.order("u1", everywhere, false), allThree...)
		require.NoError(c.t, h.err)
		require.Equal(c.t, c.plain(everywhere, c.holders...), h.reads(allThree...))
		// Its own salt, and the one that follows from what it has seen.
		view, seen := h.view(allThree...), protocol.Salt(derive(derive(nil, "shared", h.transcript()), "salt"))
		return unless(len(c.lists(view, c.salt))+len(c.lists(view, seen)) > 0, "no id found")
	}},
	{"read one holder's answer", "it is masked", onBFV, func(c *cheater) error {
		h := c.get(c.order("u1", everywhere, true), holderA, holderB)
		require.NoError(c.t, h.err)
		require.Equal(c.t, c.plain(everywhere, "a", "b"), h.reads(holderA, holderB))
		return unless(h.reads(holderA) == c.plain(everywhere, "a"), "it is masked")
	}},
	{"leave out the noise", "there are dummies", func(f *federation.File) {
		f.Settings.Backend, f.Settings.Epsilon = "bfv", new(1.0)
	}, func(c *cheater) error {
		h := c.get(c.order("u1", everywhere, true), holderA, holderB)
		require.NoError(c.t, h.err)
		dummies := h.reads(holderA, holderB) - c.plain(everywhere, "a", "b")
		require.GreaterOrEqual(c.t, dummies, int64(0))
		return unless(dummies == 0, "there are dummies")
	}},
	{"feign a failure, for two results at one charge", "this is a replay", nil, func(c *cheater) error {
		o := c.order("u1", everywhere, true)
		first := c.dial(o, allThree...).answer()
		require.NoError(c.t, cmp.Or(first.err, c.get(o, holderA, holderB).err))
		return first.release().err
	}},
	{"go past the budget", "budget is spent", func(f *federation.File) {
		f.Settings.Epsilon, f.Policy.Budget = new(1.0), new(1.0)
	}, func(c *cheater) error {
		require.NoError(c.t, c.get(c.order("u1", everywhere, false), allThree...).err)
		return c.get(c.order("u1", everywhere, false), allThree...).err
	}},

	// The aggregator against a user.
	{"drop an answer", "do not add up", onBFV, func(c *cheater) error {
		return c.deceive(false, allThree, func(h *cheatRound, answers map[int][]byte) { answers[holderC] = h.nothing() })
	}},
	{"repeat an answer", "do not add up", onBFV, func(c *cheater) error {
		return c.deceive(false, allThree, func(_ *cheatRound, answers map[int][]byte) { answers[holderC] = answers[holderA] })
	}},
	{"swap an answer for that to another query", "do not add up", onBFV, func(c *cheater) error {
		earlier := c.get(c.order("u1", protocol.Box{{}, {}}, true), holderB, holderC)
		require.NoError(c.t, earlier.err)
		return c.deceive(false, allThree, func(_ *cheatRound, answers map[int][]byte) { answers[holderC] = earlier.answers[holderC] })
	}},
	{"hide that a holder is missing", "left out holders", nil, func(c *cheater) error {
		return c.deceive(true, []int{holderA, holderB}, func(*cheatRound, map[int][]byte) {})
	}},
}

// An answer that is not released costs the user nothing, so a holder works on one warrant only as
// often as an honest aggregator could need: once, and once more for each holder that may fail.
func TestAHolderCapsItsUnpaidAnswers(t *testing.T) {
	for minHolders, allowed := range map[int]int{0: 1, 2: 2, 1: 3} {
		file := guardedFile()
		file.Policy.MinHolders = minHolders
		c := newCheater(t, file, "a", "b", "c")
		o := c.order("u1", everywhere, minHolders > 0)
		for range allowed {
			require.NoError(t, c.dial(o, allThree...).answer().err)
		}
		require.ErrorContains(t, c.dial(o, allThree...).answer().err, "as often as holders can fail")
		c.works()
	}
}

func TestACheatingAggregatorSucceedsOnlyUnderVersion1(t *testing.T) {
	for _, cheat := range cheats {
		t.Run(cheat.name, func(t *testing.T) {
			inBothVersions(t, func(t *testing.T, file federation.File) {
				file.Policy.MinHolders = 2
				if cheat.file != nil {
					cheat.file(&file)
				}
				if err := cheat.try(newCheater(t, file, "a", "b", "c")); file.Rounds().Guarded {
					require.ErrorContains(t, err, cheat.stopped)
				} else {
					require.NoError(t, err)
				}
			})
		})
	}
}
