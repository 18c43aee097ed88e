package pprc

import (
	"context"
	"errors"

	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/net/service"
	"github.com/pprc-go/pprc/protocol"
)

// DialOptions are all that [Dial] can be told besides the folder.
type DialOptions struct {
	// Name is the user's. Empty means the federation's only user.
	Name string
	// InsecureBackend accepts a federation whose backend does not hide the query.
	InsecureBackend bool
	// AllowPartial accepts a count without the holders that fail, if the federation
	// allows it. [Result.Missing] names them.
	AllowPartial bool
	// Plugins must have what the federation's settings name.
	Plugins Plugins

	// Warn and Progress are as in [Options].
	Warn     func(warning string)
	Progress func(protocol.Progress)
}

// A Client asks a federation as one of its users. It is safe for concurrent use,
// and keeps no connection open between queries.
type Client struct {
	dir     string
	options DialOptions
	party   *federation.Party
}

// Dial reads the federation file and the user's key in dir, as "pprc init" and
// "pprc keygen" write them. It returns [ErrInsecure] for a backend that protects
// nothing. The network is first used by a query. o may be nil.
func Dial(dir string, o *DialOptions) (_ *Client, err error) {
	c := &Client{dir: dir}
	if o != nil {
		c.options = *o
	}
	who := federation.Login{Dir: dir, Name: c.options.Name, AllowInsecure: c.options.InsecureBackend, Plugins: c.options.Plugins.internal()}
	if c.party, err = federation.Join(who, federation.User); err != nil {
		return nil, typed(err)
	}
	return c, nil
}

// Query answers q over the records of the federation's holders, on its grid and
// under its settings. The deadline of ctx, and its cancellation, reach the holders.
//
// The first query of each size makes encryption keys, and keeps them in the
// federation's folder so that they travel once.
func (c *Client) Query(ctx context.Context, q Query) (*Result, error) {
	result, err := c.query(ctx, q)
	if errors.Is(err, protocol.ErrSketchFull) || errors.Is(err, protocol.ErrTooWide) {
		err = option.Hint(err, "the federation's settings fix this limit: ask about a smaller region")
	}
	return result, typed(err)
}

func (c *Client) query(ctx context.Context, query Query) (*Result, error) {
	q, err := query.parse()
	if err != nil {
		return nil, err
	}
	f, s := c.party.File, c.party.File.Settings
	boxes := q.boxes(s, f.Policy.MaxBoxes)
	if _, err := f.Protocol(boxes); err != nil {
		return nil, &OptionError{Option: "Boxes", err: err}
	}
	cover, err := q.cover(f.Grid, boxes)
	if err != nil {
		return nil, err
	}
	s.Boxes = &boxes
	r := &Result{Settings: Settings(s.Clone()), Protocol: protocol.PPRC{}.Name(), warn: c.options.Warn}
	r.addWarnings(f.Warning(), q.missed(f.Grid, cover))
	if err := q.save(cover); err != nil {
		return nil, err
	}

	defer r.Total.Start()()
	c.progress(protocol.GeneratingKeys)
	client, err := service.NewClient(ctx, c.party, boxes, service.KeyFile(c.dir, c.party.Name, boxes))
	if err != nil {
		return nil, err
	}
	c.progress(protocol.Asking)
	answer, err := client.Query(ctx, cover.Boxes, c.options.AllowPartial)
	if err != nil {
		return nil, err
	}
	r.setEstimate(answer.Estimate)
	r.setRegion(f.Grid, cover)
	r.Holders, r.Missing = answer.Holders, answer.Missing
	r.Costs = protocol.Report{Estimate: answer.Estimate, Rounds: protocol.Rounds, Bytes: answer.Bytes, KeyBytes: answer.KeyBytes}
	return r, nil
}

func (c *Client) progress(stage protocol.Stage) {
	if c.options.Progress != nil {
		c.options.Progress(protocol.Progress{Stage: stage})
	}
}
