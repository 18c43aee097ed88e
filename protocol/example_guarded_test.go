package protocol_test

import (
	"crypto/ed25519"
	"errors"
	"fmt"
	"time"

	"github.com/pprc-go/pprc/protocol"
)

// The guarded rounds, between a user, an aggregator and two holders that share one of four
// drivers. In a deployment each party runs by itself, and only the messages travel.
func ExampleCharter() {
	p := setUp()
	records := []*protocol.Dataset{fleet("d1", "d2"), fleet("d2", "d3", "d4")}

	// Beforehand, all parties learn each other's keys by some way other than the aggregator.
	userPublic, userKey, err := ed25519.GenerateKey(nil)
	check(err)
	charter := protocol.Charter{Terms: []byte("the fleets' agreement")}
	var holderKeys []ed25519.PrivateKey
	for range records {
		public, key, err := ed25519.GenerateKey(nil)
		check(err)
		charter.Holders, holderKeys = append(charter.Holders, public), append(holderKeys, key)
	}

	// The user encrypts its range, and signs the query.
	user := must(p.NewUser(ctx))
	query := must(user.Ask(ctx, centre))
	signed := must(query.Sign(charter, userKey, false, time.Now()))

	// The aggregator checks the warrant. So does each holder, which then offers to take part.
	keys := must(p.ParseKeys(user.Keys()))
	relay := must(p.NewRelay(charter, must(p.CheckWarrant(charter, userPublic, signed.Warrant())), keys, query.Message()))
	sessions := make([]*protocol.Session, len(records))
	for i, key := range holderKeys {
		warrant := must(p.CheckWarrant(charter, userPublic, signed.Warrant()))
		sessions[i] = must(p.Join(charter, warrant, key))
		check(relay.AddOffer(i, sessions[i].Offer()))
	}

	// The holders make a secret that the aggregator does not learn.
	roster := must(relay.Roster())
	for i, session := range sessions {
		check(relay.AddContribution(i, must(session.Contribute(roster))))
	}

	// Each holder answers, under masks.
	for i, session := range sessions {
		check(session.Accept(must(relay.Parcels(i)), keys, query.Message()))
		check(relay.AddAnswer(i, must(session.Answer(ctx, records[i], nil))))
	}

	// Once all have answered, each releases its answer. It does so only once for a warrant, and a
	// real holder keeps the nonces that it has seen on disk.
	for i, session := range sessions {
		seen := map[[16]byte]bool{}
		spend := func(w *protocol.Warrant) error {
			if seen[w.Nonce] {
				return errors.New("this warrant has been answered")
			}
			seen[w.Nonce] = true
			return nil
		}
		check(relay.AddRelease(i, must(session.Release(spend))))
	}

	estimate, answered, err := signed.Open(must(relay.Result(ctx)))
	check(err)
	fmt.Println(estimate.Count, "drivers, from holders", answered)
	// Output: 4 drivers, from holders [0 1]
}
