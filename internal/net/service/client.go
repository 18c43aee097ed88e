package service

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"io/fs"
	"slices"
	"strings"

	"google.golang.org/grpc/codes"

	"github.com/pprc-go/pprc/internal/base/atomicfile"
	"github.com/pprc-go/pprc/internal/base/size"
	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/protocol"
)

// A Client asks a federation, in queries of one size. It is safe for
// concurrent use.
type Client struct {
	party       *federation.Party
	size        size.Size
	protocol    *protocol.Protocol
	user        *protocol.User
	fingerprint [sha256.Size]byte
	keyFile     string
}

// NewClient takes the user's encryption keys from keyFile, or makes them and
// keeps them there. With no keyFile they last as long as the Client.
func NewClient(ctx context.Context, party *federation.Party, z size.Size, keyFile string) (*Client, error) {
	p, err := party.Protocol(z)
	if err != nil {
		return nil, err
	}
	user, err := obtainUser(ctx, p, keyFile)
	if err != nil {
		return nil, err
	}
	return &Client{party, z, p, user, sha256.Sum256(user.Keys()), keyFile}, nil
}

// A Result is the outcome of a query.
type Result struct {
	protocol.Estimate
	// Table takes the place of the Estimate if the query is a table.
	Table protocol.TableEstimate
	// Holders is how many answered, and Missing names the others.
	Holders int
	Missing []string
	// Stale names those whose records may be out of date, and Incomplete those that have left out bad rows.
	Stale, Incomplete []string
	// Loads names the load that each holder answered from. It is 0 where an older program did not say.
	Loads  map[string]uint64
	Rounds int
	// Traffic is that of all links.
	Traffic
}

// Query asks how many distinct records pass a selection. The deadline of ctx and
// its cancellation reach the holders, but an answer that has been charged is waited for. A failure of another party is an *Error.
func (c *Client) Query(ctx context.Context, selection protocol.Selection, allowPartial bool) (Result, error) {
	sealed, err := c.send(ctx, selection, allowPartial)
	if err != nil {
		return Result{}, err
	}
	return c.open(sealed)
}

// A sealedReply has come from the aggregator, and has been neither decrypted nor checked.
type sealedReply struct {
	reply
	allowPartial bool
	decrypt      func(reply) (Result, error)
}

// send is the part of a query that other parties can watch. Nothing in it depends on the result.
func (c *Client) send(ctx context.Context, selection protocol.Selection, allowPartial bool) (*sealedReply, error) {
	f := c.party.File
	if allowPartial && f.Policy.MinHolders == 0 {
		return nil, errNoPartial
	}
	query, err := c.user.AskFor(ctx, selection)
	if err != nil {
		return nil, err
	}
	defer query.DropMessage()
	x := exchange{open: opening(c.party, c.size, c.fingerprint), keys: c.user.Keys(), message: query.Message()}
	x.open.AllowPartial = allowPartial
	decrypt, err := roundsOf(f).prepare(c, query, &x)
	if err != nil {
		return nil, err
	}
	if _, budgeted := f.Budget(); budgeted {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		var stop context.CancelFunc
		ctx, stop = c.keepIfPaid(ctx, &x)
		defer stop()
	}
	r, failure := x.with(ctx, c.party, f.InRole(federation.Aggregator)[0])
	if failure != nil {
		return nil, failure
	}
	return &sealedReply{r, allowPartial, decrypt}, nil
}

// open decrypts and checks a reply. Whether a crafted result decrypts can tell its author something
// of the secret key, so after one that does not, the key is not kept for later clients.
func (c *Client) open(r *sealedReply) (Result, error) {
	f, allowPartial := c.party.File, r.allowPartial
	result, err := r.decrypt(r.reply)
	if errors.Is(err, protocol.ErrMessage) && c.keyFile != "" {
		if failure := atomicfile.Remove(c.keyFile); !errors.Is(failure, fs.ErrNotExist) {
			err = errors.Join(err, failure)
		}
	}
	if err != nil {
		return Result{}, err
	}
	holders, claimed := f.Holders(), r.outcome.GetMissing()
	result.Traffic = Traffic{r.Bytes + r.outcome.GetBytes(), r.KeyBytes + r.outcome.GetKeyBytes()}
	result.Stale = knownHolders(holders, r.outcome.GetStale())
	result.Incomplete = knownHolders(holders, r.outcome.GetIncomplete())
	result.Loads = map[string]uint64{}
	for _, m := range holders {
		if !slices.Contains(result.Missing, m.Name) {
			result.Loads[m.Name] = r.outcome.GetLoads()[m.Name]
		}
	}
	result.Holders = len(holders) - len(result.Missing)
	if len(claimed) != len(result.Missing) || len(claimed) > 0 && (!allowPartial || result.Holders < f.Policy.MinHolders) {
		return Result{}, fail(codes.DataLoss, "the aggregator left out holders, which this query does not allow")
	}
	return result, nil
}

// knownHolders returns the holders that another party has named, each once. It ignores any other names.
func knownHolders(holders []federation.Member, claimed []string) (names []string) {
	for _, m := range holders {
		if slices.Contains(claimed, m.Name) {
			names = append(names, m.Name)
		}
	}
	return names
}

// Afford refuses a series of queries unless all are valid, and the user's budget and all rates
// allow them all. An error for the budget is a *PriceError.
func (c *Client) Afford(ctx context.Context, selections []protocol.Selection, allowPartial bool) error {
	for _, s := range selections {
		if err := c.protocol.CheckSelection(s); err != nil {
			return err
		}
	}
	if len(selections)*c.size.Table.Answers() == 1 {
		return nil
	}
	err := checkAffordable(ctx, c.party, len(selections), c.size.Table.Answers())
	if err != nil || len(selections) == 1 {
		return err
	}
	return checkRates(ctx, c.party, len(selections), allowPartial)
}

// SameHolders refuses two results that cannot be taken together.
func SameHolders(a, b Result) error {
	if slices.Equal(a.Missing, b.Missing) {
		return nil
	}
	return fail(codes.Unavailable,
		"the answers are over different holders: one lacks %v, and another %v", a.Missing, b.Missing)
}

// A Readiness is the state of one service.
type Readiness struct {
	federation.Member
	// Problem is empty if the service is ready.
	Problem string
	// FileFault says that the service cannot follow its federation file, and goes by an older one.
	FileFault bool
	Freshness
}

// Status asks the aggregator about itself and the holders, in that order.
func Status(ctx context.Context, party *federation.Party) []Readiness {
	aggregator := party.File.InRole(federation.Aggregator)[0]
	reply, failure := probe(ctx, party, aggregator)
	faulty := func(m federation.Member) bool { return slices.Contains(reply.GetFileFault(), m.Name) }
	list := []Readiness{{Member: aggregator, FileFault: faulty(aggregator)}}
	if failure != nil {
		list[0].Problem = strings.TrimPrefix(failure.Message, title(aggregator)+": ")
	}
	for _, holder := range party.File.InRole(federation.Holder) {
		problem, ok := reply.GetNotReady()[holder.Name]
		switch {
		case failure != nil:
			problem = "unknown, as only the aggregator can ask it"
		case ok:
			problem = cmp.Or(printable(problem, maxHolderText), "no cause given")
		}
		list = append(list, Readiness{holder, problem, faulty(holder), freshnessOf(reply.GetFreshness()[holder.Name])})
	}
	return list
}
