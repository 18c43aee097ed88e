package main

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"github.com/pprc-go/pprc/baselines"
	"github.com/pprc-go/pprc/internal/federation"
	"github.com/pprc-go/pprc/internal/region"
	"github.com/pprc-go/pprc/internal/service"
	"github.com/pprc-go/pprc/internal/usage"
	"github.com/pprc-go/pprc/protocol"
)

// queryRounds are the messages from the user to the holders and back.
const queryRounds = 4

// errTryLater marks a failure that may pass with nothing changed.
var errTryLater = errors.New("try later")

func markTryLater(err error) error {
	if remote, ok := errors.AsType[*service.Error](err); ok && remote.TryLater() {
		return fmt.Errorf("%w; %w", err, errTryLater)
	}
	return err
}

type queryCommand struct {
	member             memberFlags
	region             regionFlags
	boxes              *int
	timeout            time.Duration
	allowPartial, json bool
}

func newQuery() *cobra.Command {
	var c queryCommand
	cmd := &cobra.Command{
		Use:   "query (--bbox | --circle | --polygon | --range) REGION",
		Short: "Count privately across a running federation",
		Long: `Count the distinct records that a federation's holders have in a region. The
region is encrypted here, and only this process can read the count.

The exit code is 75 if the same query may succeed later.`,
		Example: `  pprc query --dir fed --name analyst --range 587:686,857:956 --json
  pprc query --dir fed --circle 37.775,-122.419,1km --between time=2026-03-01..2026-03-07`,
		Args: cobra.NoArgs,
		RunE: c.run,
	}
	c.member.register(cmd, federation.User)
	c.region.register(cmd)
	flags := cmd.Flags()
	flags.Func("boxes", fmt.Sprintf("`number` of boxes, if the federation leaves it open (default up to %d for a circle or polygon, else 1)", region.ShapeBoxes),
		optional(&c.boxes, strconv.Atoi, "a whole number"))
	flags.DurationVar(&c.timeout, "timeout", 10*time.Minute, "the longest that the query may take")
	flags.BoolVar(&c.allowPartial, "allow-partial", false, "accept a count without the holders that fail, if the federation allows it")
	flags.BoolVar(&c.json, "json", false, "print the result as JSON, with times and bytes")
	return cmd
}

func (c *queryCommand) run(cmd *cobra.Command, _ []string) error {
	if err := positive("timeout", c.timeout); err != nil {
		return err
	}
	party, warning, err := c.member.join(federation.User)
	if err != nil {
		return err
	}
	f, dir := party.File, c.member.dir
	if err := c.region.load(federation.Path(dir), federation.IdentityPath(dir, party.Name), federation.NextIdentityPath(dir, party.Name)); err != nil {
		return err
	}
	s := f.Settings
	switch {
	case c.boxes != nil:
		s.Boxes = c.boxes
	case s.Boxes == nil:
		s.Boxes = new(min(c.region.region.DefaultBoxes(), f.Policy.MaxBoxes))
	}
	if _, err := f.Protocol(*s.Boxes); err != nil {
		return err
	}
	cover, err := c.region.cover(f.Grid, *s.Boxes)
	if err != nil {
		return err
	}
	printWarnings(cmd, warning, c.region.missed(f.Grid, cover))
	if err := c.region.save(cover); err != nil {
		return err
	}

	var total usage.Cost
	stop := total.Start()
	answer, err := c.ask(cmd, party, *s.Boxes, cover.Boxes)
	stop()
	if err != nil {
		return c.explain(err)
	}
	return result{
		Count: answer.Count, Low: answer.Low, High: answer.High, Exact: answer.Exact,
		Holders: answer.Holders, Missing: answer.Missing,
		timing: newTiming(baselines.Cost(total)),
		Rounds: queryRounds, Bytes: answer.Bytes, KeyBytes: answer.KeyBytes,
		Extent: f.Grid.Extent(), Protocol: baselines.PPRC().Name(), Settings: s, Grid: &f.Grid, Report: cover.Report,
	}.print(cmd.OutOrStdout(), c.json)
}

func (c *queryCommand) ask(cmd *cobra.Command, party *federation.Party, size int, boxes []protocol.Box) (service.Result, error) {
	ctx, cancel := context.WithTimeout(cmd.Context(), c.timeout)
	defer cancel()
	status := newStatusLine(cmd.ErrOrStderr())
	defer status.clear()
	status.show("preparing keys")
	client, err := service.NewClient(ctx, party, size, service.KeyFile(c.member.dir, party.Name, size))
	if err != nil {
		return service.Result{}, err
	}
	status.show("asking the federation")
	return client.Query(ctx, boxes, c.allowPartial)
}

func (c *queryCommand) explain(err error) error {
	switch err = markTryLater(err); {
	case errors.Is(err, errTryLater):
	case errors.Is(err, context.DeadlineExceeded):
		return fmt.Errorf("--timeout %s ran out before the query was sent; raise it, or %w", c.timeout, errTryLater)
	case errors.Is(err, protocol.ErrSketchFull), errors.Is(err, protocol.ErrTooWide):
		return withHint(err, "the federation's settings fix this limit: ask about a smaller region")
	}
	return err
}
