// Package daemon is the life of a long-running command: it loads, serves,
// reloads on SIGHUP or at intervals, and drains on SIGTERM or Ctrl-C.
package daemon

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"os/signal"
	"syscall"
	"time"
)

// loadGrace is how long a Load has to end once it is cancelled, and so to cancel its query.
const loadGrace = 500 * time.Millisecond

// ErrForced reports a second signal, which did not wait for the drain.
var ErrForced = errors.New("stopped by a second signal, before the drain had ended")

// Signals are the requests to reload and to stop that the process has received.
type Signals struct{ reload, stop chan os.Signal }

// Catch keeps the signals from ending the process, for the rest of its life. Call
// it before any slow work: those that come before Run wait for it.
func Catch() Signals {
	// Any number of SIGHUPs during a load make one more load.
	s := Signals{make(chan os.Signal, 1), make(chan os.Signal, 2)}
	signal.Notify(s.reload, syscall.SIGHUP)
	signal.Notify(s.stop, syscall.SIGTERM, os.Interrupt)
	return s
}

// A Daemon is a service and its data.
type Daemon struct {
	// Serve works until Shutdown. It runs during the first Load too, so that it can
	// say that it is not ready.
	Serve func() error
	// Shutdown takes no more work, and waits for what is under way until ctx ends.
	Shutdown func(ctx context.Context)
	// Load replaces the data, or fails and leaves it as it was. Calls never overlap.
	// Its errors are logged, so they must hold no secret. It is nil without data.
	Load func(ctx context.Context) error
	// ReloadEvery, if not zero, is the time from the end of one Load to the next.
	ReloadEvery time.Duration
	// DrainTimeout is how long Shutdown has.
	DrainTimeout time.Duration
	Log          *slog.Logger
}

// Run returns nil after a drain. It fails if Serve or the first Load does. The
// process should then exit: Run waits only a moment for a Load, which may be stuck.
func (d Daemon) Run(ctx context.Context, signals Signals) error {
	loading, stopLoading := context.WithCancel(ctx)
	defer stopLoading()
	ended := make(chan error, 2)
	go func() { ended <- d.Serve() }()
	loadEnded := make(chan struct{})
	go func() {
		defer close(loadEnded)
		if err := d.keepLoaded(loading, signals.reload); err != nil {
			ended <- err
		}
	}()
	var err error
	select {
	case err = <-ended:
	case <-signals.stop:
	case <-ctx.Done():
	}
	stopLoading()
	grace := time.After(loadGrace)
	err = errors.Join(err, d.drain(context.WithoutCancel(ctx), signals.stop))
	select {
	case <-loadEnded:
	case <-grace:
	}
	return err
}

func (d Daemon) keepLoaded(ctx context.Context, reload <-chan os.Signal) error {
	for first := true; ; first = false {
		if d.Load != nil {
			d.Log.Info("loading")
			switch err := d.Load(ctx); {
			case ctx.Err() != nil:
				return nil
			case err == nil:
				d.Log.Info("loaded")
			case first:
				return err
			default:
				d.Log.Error("reload failed, keeping the old records", "cause", err.Error())
			}
		} else if !first {
			d.Log.Info("nothing to reload")
		}
		var due <-chan time.Time
		if d.ReloadEvery > 0 {
			due = time.After(d.ReloadEvery)
		}
		select {
		case <-due:
		case <-reload:
		case <-ctx.Done():
			return nil
		}
	}
}

func (d Daemon) drain(ctx context.Context, stop <-chan os.Signal) error {
	d.Log.Info("draining")
	ctx, cancel := context.WithTimeout(ctx, d.DrainTimeout)
	defer cancel()
	drained := make(chan struct{})
	go func() {
		defer close(drained)
		d.Shutdown(ctx)
	}()
	select {
	case <-stop:
		return ErrForced
	case <-drained:
	}
	if ctx.Err() != nil {
		d.Log.Warn("the drain ran out of time, and cancelled what was left")
	}
	d.Log.Info("stopped")
	return nil
}
