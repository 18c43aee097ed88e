package cli

import (
	"context"
	"errors"
	"log/slog"
	"reflect"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pprc-go/pprc/cmd/cli/internal/daemon"
	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/net/policy"
	"github.com/pprc-go/pprc/internal/net/service"
	"github.com/pprc-go/pprc/internal/net/shard"
	"github.com/pprc-go/pprc/internal/settings"
)

func newServe(plugins settings.Plugins) *cobra.Command {
	return newGroup("serve", "Run a holder, the aggregator or a holder's worker as a service", newServeHolder(plugins), newServeAggregator(plugins), newServeWorker(plugins))
}

type holderCommand struct {
	daemon     daemonFlags
	server     serverFlags
	files      fileFlags
	broker     brokerFlags
	spread     shard.Options
	rate       *policy.Rate
	maxEpsilon *float64
	maxDelta   *float64
}

func newServeHolder(plugins settings.Plugins) *cobra.Command {
	var c holderCommand
	cmd := &cobra.Command{
		Use:   "holder (FILE... | --nats URL --shards N)",
		Short: "Answer the aggregator from these files, or through workers",
		Long: `Load the files as one holder's records, and answer the aggregator's requests.
With --nats the records are with workers instead: see 'pprc serve worker'.

SIGHUP loads the files again, and keeps the old records if that fails. SIGTERM and
Ctrl-C wait for the queries under way; a second signal stops at once.`,
		Example: `  pprc serve holder --dir fed --name a january.csv february.parquet
  pprc serve holder --dir fed --name a --nats nats://127.0.0.1:4222 --shards 2`,
	}
	c.daemon.register(cmd, plugins, federation.Holder, c.setUp)
	c.server.register(cmd)
	cmd.Flags().StringVar(&c.server.files.Ledger, "ledger", "",
		"the `file` with what each user has asked (default: NAME.ledger.db, beside the --audit file or in --dir)")
	textFlag(cmd, "rate", "this holder's most queries from all users together, as `N/PERIOD` such as 100/h", parsed(&c.rate, policy.ParseRate))
	numberFlag(cmd, &c.maxEpsilon, "max-epsilon", "refuse exact answers, and any count or row of a table with an epsilon above this `ε`")
	numberFlag(cmd, &c.maxDelta, "max-delta", "refuse exact answers, and a federation with a delta above this `δ`")
	textFlag(cmd, "max-budget", "refuse a federation that gives a user more than this budget, as `TOTAL[/PERIOD]` such as 10 or 10/month", c.setMaxBudget)
	c.files.register(cmd)
	c.broker.register(cmd)
	cmd.Flags().IntVar(&c.spread.Shards, "shards", 0, "with --nats: the `number` of shards")
	cmd.Flags().IntVar(&c.spread.Replicas, "nats-replicas", 0, "the `number` of copies that a cluster keeps (default: 3 in a cluster of three or more, else 1)")
	return cmd
}

func (c *holderCommand) setMaxBudget(text string) error {
	caps := &c.server.options.Caps
	number, period, renews := strings.Cut(text, "/")
	total, err := strconv.ParseFloat(number, 64)
	if err != nil || !(total > 0) {
		return errors.New("expected a number above zero, such as 10, or 10/month for a budget that may renew")
	}
	caps.MaxBudget, caps.MinRenew = total, nil
	if !renews {
		return nil
	}
	return parsed(&caps.MinRenew, policy.ParsePeriod)(period)
}

// setLimits gives the server the holder's own limits, and warns if the federation does not suit them.
func (c *holderCommand) setLimits(d *daemon.Daemon, party *federation.Party) error {
	own := &c.server.options
	if c.rate != nil {
		own.Rate = *c.rate
	}
	if c.maxEpsilon != nil {
		own.MaxEpsilon = *c.maxEpsilon
		if !(own.MaxEpsilon > 0) {
			return errors.New("--max-epsilon must be above zero")
		}
		if epsilon := party.File.Settings.Epsilon; epsilon == nil || *epsilon > own.MaxEpsilon {
			d.Log.Warn("every query will be refused, as the federation has less noise than --max-epsilon asks for")
		} else if party.File.Policy.Budget == nil && own.MaxBudget == 0 {
			d.Log.Warn("the federation has no budget, so a user can average the noise away; --max-budget refuses that")
		}
	}
	if c.maxDelta != nil {
		own.MaxDelta = *c.maxDelta
		if !(own.MaxDelta > 0 && own.MaxDelta < 1) {
			return errors.New("--max-delta must be above zero and below 1")
		}
	}
	if err := own.Check(party.File); err != nil {
		d.Log.Warn("every query will be refused", "cause", err.Error())
	}
	return nil
}

func (c *holderCommand) setUp(d *daemon.Daemon, party *federation.Party, paths []string) error {
	if err := c.setLimits(d, party); err != nil {
		return err
	}
	source, finish, err := c.source(d, party, paths)
	if err != nil {
		return err
	}
	defer afterShutdown(d, finish)
	ledger, err := c.server.accounting(c.daemon.member.Dir, party).StartHolder(d.Log)
	if err != nil {
		return err
	}
	defer afterShutdown(d, c.server.useLedger(ledger))
	return c.server.attach(d, c.daemon.member.Dir, party, func(o service.Options) (*service.Server, error) { return service.NewHolder(party, source, o) })
}

// afterShutdown adds a step to the end of d's Shutdown. If d has none, as its setup failed, the step runs now.
func afterShutdown(d *daemon.Daemon, step func()) {
	shutdown := d.Shutdown
	if shutdown == nil {
		step()
		return
	}
	d.Shutdown = func(ctx context.Context) {
		shutdown(ctx)
		step()
	}
}

// source returns the holder's records, and a function to call after the last query.
func (c *holderCommand) source(d *daemon.Daemon, party *federation.Party, paths []string) (service.Source, func(), error) {
	switch sharded := c.broker.URL != ""; {
	case sharded && len(paths) > 0:
		return nil, nil, option.Hint(errors.New("a holder with --nats reads no files"), "give them to 'pprc serve worker'")
	case sharded && !reflect.ValueOf(c.files).IsZero():
		return nil, nil, errors.New("the flags for files apply to workers, not to a holder with --nats")
	case sharded && c.spread.Shards == 0:
		return nil, nil, errors.New("--nats needs --shards")
	case !sharded && (c.spread != shard.Options{} || c.broker != brokerFlags{}):
		return nil, nil, errors.New("--shards and the --nats-* flags need --nats")
	case !sharded && len(paths) == 0:
		return nil, nil, option.Hint(errors.New("no files"), "name the files with this holder's records")
	case !sharded:
		loader := c.daemon.loader(c.files, paths, party.File, d.Log)
		d.Load = loader.Load
		return loader.Into, func() {}, nil
	}
	if err := positive("max-timeout", c.server.options.MaxTimeout); err != nil {
		return nil, nil, err
	}
	conn, err := c.broker.Connect("pprc holder "+party.Name, d.Log)
	if err != nil {
		return nil, nil, err
	}
	c.spread.MaxTimeout, c.spread.Log = c.server.options.MaxTimeout, d.Log
	coordinator, err := shard.NewCoordinator(context.Background(), conn, party, c.spread)
	if err != nil {
		conn.Close()
		return nil, nil, err
	}
	return coordinator, func() {
		coordinator.Close()
		conn.Close()
	}, nil
}

func newServeAggregator(plugins settings.Plugins) *cobra.Command {
	var (
		flags  daemonFlags
		server serverFlags
	)
	cmd := &cobra.Command{
		Use:   "aggregator",
		Short: "Pass users' queries to the holders, and add up the answers",
		Long: `Pass users' encrypted queries to the holders, and add up their sketches. Hold each
user to its budget and its rate. Under version 1 of the federation file, add the noise too.

SIGTERM and Ctrl-C wait for the queries under way; a second signal stops at once.`,
		Example: "  pprc serve aggregator --dir fed",
		Args:    cobra.NoArgs,
	}
	flags.register(cmd, plugins, federation.Aggregator, func(d *daemon.Daemon, party *federation.Party, _ []string) error {
		ledger, err := server.accounting(flags.member.Dir, party).StartAggregator()
		if err != nil {
			return err
		}
		defer afterShutdown(d, server.useLedger(ledger))
		level := slog.LevelInfo
		if ledger == nil {
			level = slog.LevelWarn
		}
		d.Log.Log(cmd.Context(), level, party.File.Protection())
		return server.attach(d, flags.member.Dir, party, func(o service.Options) (*service.Server, error) { return service.NewAggregator(party, o) })
	})
	server.register(cmd)
	cmd.Flags().StringVar(&server.files.Ledger, "ledger", "",
		"the `file` with the users' budgets (default: ledger.db in --dir)")
	return cmd
}
