package cli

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

	"github.com/pprc-go/pprc/cmd/cli/internal/daemon"
	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/internal/net/accounting"
	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/net/policy"
	"github.com/pprc-go/pprc/internal/net/service"
)

// serverFlags are the flags of a service that listens.
type serverFlags struct {
	listen, metrics string
	files           accounting.Files
	options         service.Options
}

func (f *serverFlags) register(cmd *cobra.Command) {
	flags, o := cmd.Flags(), &f.options
	flags.StringVar(&f.listen, "listen", "", "listen at `HOST:PORT` (default: its address in the federation file)")
	flags.StringVar(&f.metrics, "metrics", "", "serve Prometheus metrics at http://`HOST:PORT`/metrics")
	flags.StringVar(&f.files.Audit, "audit", "", "append a line for each query to this `file`, or to none if \"off\" (default: NAME.audit.jsonl in --dir)")
	flags.IntVar(&o.Concurrency, "concurrency", service.DefaultConcurrency, "the `number` of queries at work at a time")
	flags.IntVar(&o.Queue, "queue", service.DefaultQueue, "the `number` of queries that may wait")
	flags.IntVar(&o.KeyCache, "key-cache", service.DefaultKeyCache, "the `number` of users' evaluation keys that stay in memory")
	flags.DurationVar(&o.MaxTimeout, "max-timeout", service.DefaultMaxTimeout, "the longest that a query may take, whatever its --timeout")
	for _, name := range []string{"listen", "metrics", "concurrency", "queue", "key-cache", "max-timeout"} {
		complete(cmd, name)
	}
}

func (f *serverFlags) accounting(dir string, party *federation.Party) accounting.Files {
	return accounting.Files{Audit: f.files.Audit, Ledger: f.files.Ledger, Dir: dir, File: party.File, Owner: party.Member}
}

// useLedger gives the server its ledger, if it has one, and returns what closes that.
func (f *serverFlags) useLedger(ledger *policy.Ledger) (finish func()) {
	f.options.Ledger = ledger
	if ledger == nil {
		return func() {}
	}
	return func() { _ = ledger.Close() }
}

// attach opens the audit log and the ports, and has d run the server that build returns.
func (f *serverFlags) attach(d *daemon.Daemon, dir string, party *federation.Party, build func(service.Options) (*service.Server, error)) error {
	o := f.options
	o.Log = d.Log
	if err := cmp.Or(positive("concurrency", o.Concurrency), positive("queue", o.Queue), positive("key-cache", o.KeyCache), positive("max-timeout", o.MaxTimeout)); err != nil {
		return err
	}
	files := f.accounting(dir, party)
	o.RatesFile = files.RatesPath()
	if path := files.AuditPath(); path != "" {
		var err error
		o.Audit, err = policy.OpenAudit(path)
		if err != nil {
			return option.Hint(err, "name a file that can be written with --audit")
		}
	}
	server, err := build(o)
	if err != nil {
		return err
	}
	listener, err := net.Listen("tcp", cmp.Or(f.listen, party.Address))
	if err != nil {
		return option.Hint(err, "stop what has the port, or give an address of this machine with --listen")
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
