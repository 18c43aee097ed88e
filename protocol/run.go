package protocol

import (
	"context"
	"crypto/ed25519"
	"fmt"
)

// PPRC is the [Runner] of this package's protocol.
type PPRC struct{}

// Name returns "pprc".
func (PPRC) Name() string { return "pprc" }

// Uses returns everything.
func (PPRC) Uses() Uses {
	return Uses{Backend: true, Predicate: true, Sketch: true, Noise: true, Counters: true, Prefix: true, Sets: true}
}

// Check returns the error with which [Run] would refuse in.
func (PPRC) Check(in Input) error {
	_, err := bind(in, in.selection())
	return err
}

// Count is [Run].
func (PPRC) Count(ctx context.Context, in Input) (Report, error) { return Run(ctx, in) }

// Range returns the range that Count would encrypt, were in.Config.Rand to give
// it the same bytes. It makes no keys, and does not use the holders.
func (PPRC) Range(in Input) (*Range, error) {
	in.Config.Noise = nil
	test, err := NewRangeTest(in.Backend.Traits(), in.Config)
	if err != nil {
		return nil, err
	}
	_, asked, err := test.p.draw(in.selection())
	return asked, err
}

func bind(in Input, each ...Selection) (*Protocol, error) {
	p, err := New(in.Backend, in.Config)
	if err != nil {
		return nil, err
	}
	for i, data := range in.Holders {
		if err := p.CheckData(data); err != nil {
			return nil, fmt.Errorf("holder %d: %w", i+1, err)
		}
	}
	for _, s := range each {
		if err := p.CheckSelection(s); err != nil {
			return nil, err
		}
	}
	return p, nil
}

// Run runs one query with all three roles in this process, key generation
// included. The parties exchange only serialized messages and share no computed
// work, so their times and bytes are those of a deployment, less the network's
// delay. Holders run one after another, each on all cores.
func Run(ctx context.Context, in Input) (Report, error) {
	return RunEach(ctx, in, [][]Box{in.Boxes}, func(Estimate) {})
}

// RunEach is [RunSelections] with each of ranges in place of in.Boxes. All have in.Sets.
func RunEach(ctx context.Context, in Input, ranges [][]Box, counted func(Estimate)) (Report, error) {
	each := make([]Selection, len(ranges))
	for i, boxes := range ranges {
		each[i] = Selection{boxes, in.Sets}
	}
	return RunSelections(ctx, in, each, counted)
}

// RunSelections is Run for one query after another, with each selection in place of in.Boxes
// and in.Sets. Keys are made and sent once. counted is given each answer as it arrives. The
// Report adds up the costs, after an error too, and has the last answer.
func RunSelections(ctx context.Context, in Input, each []Selection, counted func(Estimate)) (Report, error) {
	if in.Config.Table != nil {
		return Report{}, errIsTable
	}
	return runAll(ctx, in, each, func(r *run) { counted(r.report.Estimate) })
}

// RunTable is [RunSelections] for a Config that has a [Table]. It returns the answer to each
// selection, or to those before an error.
func RunTable(ctx context.Context, in Input, each ...Selection) (tables []TableEstimate, _ Report, _ error) {
	if in.Config.Table == nil {
		return nil, Report{}, errIsTable
	}
	report, err := runAll(ctx, in, each, func(r *run) { tables = append(tables, r.table) })
	return tables, report, err
}

func runAll(ctx context.Context, in Input, each []Selection, counted func(*run)) (Report, error) {
	if len(in.Holders) == 0 || len(in.Holders) > MaxAnswers {
		return Report{}, fmt.Errorf("%d holders, where 1 to %d are possible", len(in.Holders), MaxAnswers)
	}
	p, err := bind(in, each...)
	if err != nil {
		return Report{}, err
	}
	if in.Progress == nil {
		in.Progress = func(Progress) {}
	}
	r := run{Input: in, p: p, report: Report{Holders: make([]Cost, len(in.Holders)), Scheme: p.Info()}}
	if in.MeasureNoise {
		p.noiseMeter = r.measureNoise
	}
	for _, s := range each {
		r.Boxes, r.Sets = s.Boxes, s.Sets
		if err := r.count(ctx); err != nil {
			return r.report, err
		}
		counted(&r)
	}
	return r.report, nil
}

// Rounds is the number of messages on the way from question to answer: the
// query, the requests, the answers and the result.
const Rounds = 4

// A run is some queries under way. Each of its steps charges its time to a role,
// and the bytes that it receives to the report.
type run struct {
	Input
	p    *Protocol
	user *User
	// keys are as the last party parsed them.
	keys *Keys
	// parsed counts the parties that have done so.
	parsed int
	report Report
	// sealer is the time of the party that seals next.
	sealer *Cost
	// table is the last answer, if the Config has a Table.
	table TableEstimate
	// A guarded run has a charter, and the keys of the holders and the user.
	charter    Charter
	identities []ed25519.PrivateKey
}

func (r *run) count(ctx context.Context) error {
	query, err := r.ask(ctx)
	if err != nil {
		return err
	}
	if r.Guarded {
		return r.countGuarded(ctx, query)
	}
	aggregation, err := r.receive(query.Message())
	if err != nil {
		return err
	}
	for holder := range r.Holders {
		answer, err := r.answer(ctx, holder, aggregation.Request())
		if err == nil {
			err = r.add(aggregation, answer)
		}
		if err != nil {
			return fmt.Errorf("holder %d: %w", holder+1, err)
		}
	}
	result, err := r.finish(ctx, aggregation)
	if err != nil {
		return err
	}
	return r.open(query, result)
}

func (r *run) ask(ctx context.Context) (_ *Query, err error) {
	defer r.report.User.Start()()
	if r.user == nil {
		r.Progress(Progress{Stage: GeneratingKeys})
		r.user, err = r.p.NewUser(ctx)
		if err != nil {
			return nil, err
		}
	}
	r.Progress(Progress{Stage: Asking})
	return r.user.AskFor(ctx, r.selection())
}

// sent counts a message on one link.
func (r *run) sent(message []byte) []byte {
	r.report.Bytes += int64(len(message))
	return message
}

// deliver is sent for a query or a request. With the first come the keys, which the
// party at its end parses. Each would keep its own, but one copy stands for them all.
func (r *run) deliver(message []byte) (_ *Keys, err error) {
	r.sent(message)
	if first := r.report.Rounds == 0; first {
		r.report.KeyBytes += int64(len(r.user.Keys()))
		// The first copy is the aggregator's, which is still in use. A holder is done with its own.
		r.parsed++
		if r.parsed > 2 {
			r.keys.release()
		}
		r.keys, err = r.p.ParseKeys(r.user.Keys())
	}
	return r.keys, err
}

func (r *run) receive(query []byte) (*Aggregation, error) {
	defer r.report.Aggregator.Start()()
	keys, err := r.deliver(query)
	if err != nil {
		return nil, err
	}
	return r.p.NewAggregation(keys, query)
}

func (r *run) answer(ctx context.Context, holder int, request []byte) ([]byte, error) {
	progress := r.answering(holder)
	defer r.report.Holders[holder].Start()()
	keys, err := r.deliver(request)
	if err != nil {
		return nil, err
	}
	return r.p.Answer(ctx, keys, request, r.Holders[holder], progress)
}

// answering reports that a holder starts, and returns a function that reports its progress.
func (r *run) answering(holder int) func(done, total int) {
	r.Progress(Progress{Stage: Answering, Holder: holder})
	r.sealer = &r.report.Holders[holder]
	return func(done, total int) {
		r.Progress(Progress{Stage: Answering, Holder: holder, Done: float64(done) / float64(total)})
	}
}

// finishing reports that the aggregator starts on the result.
func (r *run) finishing() {
	r.Progress(Progress{Stage: Finishing})
	r.sealer = &r.report.Aggregator
}

func (r *run) add(aggregation *Aggregation, answer []byte) error {
	defer r.report.Aggregator.Start()()
	return aggregation.Add(r.sent(answer))
}

func (r *run) finish(ctx context.Context, aggregation *Aggregation) ([]byte, error) {
	r.finishing()
	defer r.report.Aggregator.Start()()
	return aggregation.Result(ctx)
}

func (r *run) open(query *Query, result []byte) (err error) {
	defer r.report.User.Start()()
	r.report.Rounds += Rounds
	if r.p.table != nil {
		r.table, err = query.OpenTable(r.sent(result))
	} else {
		r.report.Estimate, err = query.Open(r.sent(result))
	}
	return err
}
