package pprc

import (
	"context"
	"errors"

	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/internal/geo/region"
	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/net/service"
	"github.com/pprc-go/pprc/internal/net/size"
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
// federation's folder so that they travel once. Those of the last 8 sizes stay.
func (c *Client) Query(ctx context.Context, q Query) (*Result, error) {
	result, err := c.query(ctx, q)
	if errors.Is(err, protocol.ErrTooWide) && q.Pixel != 0 && c.party.File.Settings.Pixel == nil {
		err = option.Hint(err, "raise `Pixel`, or leave it out to have it chosen")
	} else if errors.Is(err, protocol.ErrSketchFull) || errors.Is(err, protocol.ErrTooWide) {
		err = option.Hint(err, "the federation's settings fix this limit: ask about a smaller region")
	}
	return result, typed(err)
}

func (c *Client) query(ctx context.Context, query Query) (*Result, error) {
	q, err := query.parse()
	if err != nil {
		return nil, err
	}
	f := c.party.File
	s, err := c.survey(q)
	if err != nil {
		return nil, err
	}
	r := &Result{Protocol: protocol.PPRC{}.Name(), warn: c.options.Warn}
	r.Settings = Settings(s.size.In(f.Settings.Clone()))
	r.addWarnings(f.Warning())
	r.addWarnings(s.warnings(c.latitude())...)
	if err := q.save(s.outer()); err != nil {
		return nil, err
	}

	defer r.Total.Start()()
	c.progress(protocol.GeneratingKeys)
	client, err := service.NewClient(ctx, c.party, s.size, service.KeyFile(c.dir, c.party.Name, s.size))
	if err != nil {
		return nil, err
	}
	c.progress(protocol.Asking)
	answers, err := client.QueryEach(ctx, s.ranges(), c.options.AllowPartial)
	if err != nil {
		return nil, err
	}
	var estimates []protocol.Estimate
	for _, a := range answers {
		estimates = append(estimates, a.Estimate)
		r.Holders, r.Missing = a.Holders, a.Missing
		r.Costs.Rounds += protocol.Rounds
		r.Costs.Bytes += a.Bytes
		r.Costs.KeyBytes += a.KeyBytes
	}
	r.setAnswer(s, estimates, nil)
	return r, nil
}

// survey covers the region in a way that the federation allows.
func (c *Client) survey(q question) (*survey, error) {
	f := c.party.File
	own := f.Settings
	own.Boxes, own.Raster, own.Pixel = nil, nil, nil
	if q.Raster != 0 || q.Pixel != 0 {
		if err := q.fixIn(&own); err != nil {
			return nil, err
		}
		if _, err := f.Plugins.Resolve(own); err != nil {
			return nil, err
		}
	}
	m, err := q.method(f.Settings, f.Plugins.Rasters(f.Settings), f.Policy.MaxBoxes)
	if err != nil {
		return nil, err
	}
	if m.Boxes != 0 {
		if err := f.Allows(size.Size{Boxes: m.Boxes}); err != nil {
			return nil, &OptionError{Option: "Boxes", err: err}
		}
	}
	s, err := q.survey(f.Grid, m)
	if err != nil {
		return nil, err
	}
	if err := f.Allows(s.size); err != nil {
		return nil, &OptionError{Option: "Raster", err: err}
	}
	return s, nil
}

func (c *Client) latitude() (l latitude) {
	f := c.party.File
	if s := f.Settings; s.Boxes == nil {
		if l.boxes = f.Policy.MaxBoxes; f.Plugins.Rasters(s) {
			l.raster = &region.Method{Side: orZero(s.Raster), Pixel: uint32(orZero(s.Pixel))}
		}
	}
	return l
}

func (c *Client) progress(stage protocol.Stage) {
	if c.options.Progress != nil {
		c.options.Progress(protocol.Progress{Stage: stage})
	}
}
