package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"time"

	"github.com/spf13/cobra"

	"github.com/pprc-go/pprc/internal/daemon"
	"github.com/pprc-go/pprc/internal/federation"
	"github.com/pprc-go/pprc/internal/service"
)

func newServe() *cobra.Command {
	return newGroup("serve", "Run a holder or the aggregator as a service", newServeHolder(), newServeAggregator())
}

func newServeHolder() *cobra.Command {
	var (
		life   daemonFlags
		server serverFlags
		files  fileFlags
	)
	cmd := &cobra.Command{
		Use:   "holder FILE...",
		Short: "Answer the aggregator from these files",
		Long: `Load the files as one holder's records, and answer the aggregator's requests.

SIGHUP loads the files again, and keeps the old records if that fails. SIGTERM and
Ctrl-C wait for the queries under way; a second signal stops at once.`,
		Example: "  pprc serve holder --dir fed --name a january.csv february.parquet",
	}
	life.register(cmd, federation.Holder, func(d *daemon.Daemon, party *federation.Party, paths []string) error {
		if len(paths) == 0 {
			return withHint(errors.New("no files"), "name the files with this holder's records")
		}
		source := new(service.Memory)
		d.Load = files.loader(paths, party.File, d.Log, source.Set)
		return server.attach(d, party, func(o service.Options) (*service.Server, error) { return service.NewHolder(party, source, o) })
	})
	server.register(cmd)
	files.register(cmd)
	return cmd
}

func newServeAggregator() *cobra.Command {
	var (
		life   daemonFlags
		server serverFlags
	)
	cmd := &cobra.Command{
		Use:   "aggregator",
		Short: "Pass users' queries to the holders, and add up the answers",
		Long: `Pass users' encrypted queries to the holders, and add up their sketches.

SIGTERM and Ctrl-C wait for the queries under way; a second signal stops at once.`,
		Example: "  pprc serve aggregator --dir fed",
		Args:    cobra.NoArgs,
	}
	life.register(cmd, federation.Aggregator, func(d *daemon.Daemon, party *federation.Party, _ []string) error {
		return server.attach(d, party, func(o service.Options) (*service.Server, error) { return service.NewAggregator(party, o) })
	})
	server.register(cmd)
	return cmd
}

// serverFlags are the flags of a service that listens.
type serverFlags struct {
	listen, metrics string
	options         service.Options
}

func (f *serverFlags) register(cmd *cobra.Command) {
	flags, o := cmd.Flags(), &f.options
	flags.StringVar(&f.listen, "listen", "", "listen at `HOST:PORT` (default: its address in the federation file)")
	flags.StringVar(&f.metrics, "metrics", "", "serve Prometheus metrics at http://`HOST:PORT`/metrics")
	flags.IntVar(&o.Concurrency, "concurrency", service.DefaultConcurrency, "the `number` of queries at work at a time")
	flags.IntVar(&o.Queue, "queue", service.DefaultQueue, "the `number` of queries that may wait")
	flags.IntVar(&o.KeyCache, "key-cache", service.DefaultKeyCache, "the `number` of users' evaluation keys that stay in memory")
	flags.DurationVar(&o.MaxTimeout, "max-timeout", service.DefaultMaxTimeout, "the longest that a query may take, whatever its --timeout")
	for _, name := range []string{"listen", "metrics", "concurrency", "queue", "key-cache", "max-timeout"} {
		complete(cmd, name)
	}
}

// attach opens the ports, and makes the server from build that of d.
func (f *serverFlags) attach(d *daemon.Daemon, party *federation.Party, build func(service.Options) (*service.Server, error)) error {
	o := f.options
	o.Log = d.Log
	if err := cmp.Or(positive("concurrency", o.Concurrency), positive("queue", o.Queue), positive("key-cache", o.KeyCache), positive("max-timeout", o.MaxTimeout)); err != nil {
		return err
	}
	server, err := build(o)
	if err != nil {
		return err
	}
	listener, err := net.Listen("tcp", cmp.Or(f.listen, party.Address))
	if err != nil {
		return withHint(err, "stop what has the port, or give an address of this machine with --listen")
	}
	stopMetrics, err := serveMetrics(f.metrics, server.Metrics(), d.Log)
	if err != nil {
		return errors.Join(err, listener.Close())
	}
	d.Serve = func() error { return server.Serve(listener) }
	d.Shutdown = func(ctx context.Context) {
		server.Shutdown(ctx)
		stopMetrics()
	}
	return nil
}

// serveMetrics does nothing if the address is empty.
func serveMetrics(address string, metrics http.Handler, log *slog.Logger) (stop func(), err error) {
	if address == "" {
		return func() {}, nil
	}
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, fmt.Errorf("--metrics: %w", err)
	}
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", metrics)
	server := &http.Server{Handler: mux, ReadTimeout: 10 * time.Second, WriteTimeout: 30 * time.Second, ErrorLog: slog.NewLogLogger(log.Handler(), slog.LevelWarn)}
	log.Info("serving metrics", "address", listener.Addr().String())
	go func() {
		if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			log.Error("metrics failed", "cause", err.Error())
		}
	}()
	return func() { _ = server.Close() }, nil
}
