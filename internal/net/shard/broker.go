// Package shard spreads one holder over many machines, on NATS JetStream.
//
// A [Coordinator] is the holder's Source. For each query it puts the keys and
// the request in an object store and one job for each shard on a work queue. A
// [Worker] answers for its shard, puts the answer in the store and reports its
// name. Sketches add, so the coordinator's sum is the whole holder's answer.
//
// JetStream hands each job to one replica, and again to another if the first
// falls silent. The service API of NATS tells which workers are alive.
package shard

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"strings"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/pprc-go/pprc/internal/net/federation"
)

// A Broker says how to reach NATS. All but URL are optional.
type Broker struct {
	// URL is one or more servers, with commas between. It may hold a user and a
	// password, or a token.
	URL string
	// Credentials is a .creds file, and NKey a file with an NKey seed.
	Credentials, NKey string
	// CA has the authorities to trust in PEM. Cert and Key are the client's own.
	CA, Cert, Key string
}

// Connect returns a connection that reconnects for as long as it is open.
func (b Broker) Connect(name string, log *slog.Logger) (*nats.Conn, error) {
	if err := checkURL(b.URL); err != nil {
		return nil, err
	}
	// A refused login comes again at each try. The client calls one handler at a time.
	var lastWarning string
	options := []nats.Option{
		nats.Name(name), nats.MaxReconnects(-1), nats.IgnoreAuthErrorAbort(), nats.ReconnectWait(250 * time.Millisecond),
		// A server that falls silent is left after 6 to 8 s.
		nats.PingInterval(2 * time.Second), nats.MaxPingsOutstanding(3),
		nats.DisconnectErrHandler(func(_ *nats.Conn, err error) {
			if err != nil {
				log.Warn("lost the broker", "cause", err.Error())
			}
		}),
		nats.ReconnectHandler(func(conn *nats.Conn) {
			lastWarning = ""
			log.Info("reached the broker", "address", conn.ConnectedAddr())
		}),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) {
			if err.Error() != lastWarning {
				lastWarning = err.Error()
				log.Warn("broker", "cause", lastWarning)
			}
		}),
	}
	if b.Credentials != "" && b.NKey != "" {
		return nil, errors.New("give the broker a credentials file or an NKey, not both")
	}
	if b.Credentials != "" {
		options = append(options, nats.UserCredentials(b.Credentials))
	}
	if b.NKey != "" {
		option, err := nats.NkeyOptionFromSeed(b.NKey)
		if err != nil {
			return nil, fmt.Errorf("reading the NKey: %w", err)
		}
		options = append(options, option)
	}
	if b.CA != "" {
		options = append(options, nats.RootCAs(b.CA))
	}
	if (b.Cert == "") != (b.Key == "") {
		return nil, errors.New("a client certificate for the broker and its key go together")
	}
	if b.Cert != "" {
		options = append(options, nats.ClientCert(b.Cert, b.Key))
	}
	conn, err := nats.Connect(strings.TrimSpace(b.URL), options...)
	if _, quotesURL := errors.AsType[*url.Error](err); quotesURL {
		return nil, errURL // The library's error would show a password.
	}
	if err != nil {
		return nil, fmt.Errorf("connecting to the broker: %w", err)
	}
	if conn.MaxPayload() < leastPayload {
		conn.Close()
		return nil, errPayload
	}
	return conn, nil
}

var errURL = errors.New("the broker's URL is malformed; in a password or token, write , / ? # and % as %2C and so on")

// checkURL refuses a URL in which part of a secret would be taken for a host, and
// so reach a resolver and the log.
func checkURL(list string) error {
	bare := false
	for server := range strings.SplitSeq(list, ",") {
		_, rest, hasScheme := strings.Cut(server, "://")
		if !hasScheme {
			rest = server
		}
		at := strings.LastIndex(rest, "@")
		if at >= 0 && (strings.ContainsAny(rest[:at], "/?#") || bare && !hasScheme) {
			return errURL
		}
		bare = at < 0
	}
	return nil
}

// anyKeyPing is the subject on which the workers of a holder answer whatever its key is. It
// only serves to tell a key rotation from workers that are down.
func anyKeyPing(holder federation.Member) string { return names(holder.Name).ping() }

// names are those of one holder's subjects, queue and store on a broker. They include a digest of
// its public key, so that federations can share a broker.
type names string

func namesOf(holder federation.Member) names {
	sum := sha256.Sum256(holder.PublicKey[:])
	return names(fmt.Sprintf("%s_%x", holder.Name, sum[:4]))
}

// service names the workers' service, the work queue and the object store.
func (n names) service() string { return "pprc_" + string(n) }

func (n names) subject(kind, last string) string {
	return "pprc." + string(n) + "." + kind + "." + last
}

func (n names) job(shard int) string { return n.subject("job", fmt.Sprint(shard)) }

func consumerName(shard int) string { return fmt.Sprint("shard_", shard) }

// fingerprint stands for the terms, on which a worker must agree with its holder.
func fingerprint(terms federation.Terms) string { return hex.EncodeToString(terms.Digest()) }
