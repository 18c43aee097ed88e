package cli

import (
	"cmp"
	"errors"
	"log/slog"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/pprc-go/pprc/cmd/cli/internal/daemon"
	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/net/loader"
	"github.com/pprc-go/pprc/internal/net/service"
	"github.com/pprc-go/pprc/internal/settings"
)

// ownSignals is the annotation of a command that handles Ctrl-C itself.
const ownSignals = "own signals"

// daemonFlags are the flags of every command under serve.
type daemonFlags struct {
	member       memberFlags
	drainTimeout time.Duration
	reloadEvery  time.Duration
	loadTimeout  time.Duration
	staleAfter   time.Duration
	maxLoss      float64
	jsonLog      bool
}

// A daemonSetup fills in the Serve, Shutdown and Load of d, which has its Log.
type daemonSetup func(d *daemon.Daemon, party *federation.Party, args []string) error

// register adds the flags, and has cmd run as a daemon in the given role.
func (f *daemonFlags) register(cmd *cobra.Command, plugins settings.Plugins, role federation.Role, setup daemonSetup) {
	f.member.Plugins = plugins
	f.member.register(cmd, role)
	cmd.Flags().DurationVar(&f.drainTimeout, "drain-timeout", time.Minute, "how long queries under way may take after SIGTERM")
	if role == federation.Holder {
		cmd.Flags().DurationVar(&f.reloadEvery, "reload-every", 0,
			"load the records again this long after each load, such as 15m (default: only on SIGHUP)")
		cmd.Flags().DurationVar(&f.loadTimeout, "load-timeout", time.Hour, "the longest that a load may take")
		cmd.Flags().DurationVar(&f.staleAfter, "stale-after", 10*time.Minute, "call the old records stale once a reload has taken this long")
		cmd.Flags().Float64Var(&f.maxLoss, "max-loss", 20,
			"keep the old records if a load loses a whole file, or over this `percent` of all; 100 allows any loss")
	}
	textFlag(cmd, "log-format", "the log's format, `text|json` (default text)", func(text string) error {
		f.jsonLog = text == "json"
		if !f.jsonLog && text != "text" {
			return errors.New("expected text or json")
		}
		return nil
	}, "text", "json")
	cmd.Annotations = map[string]string{ownSignals: "yes"}
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		signals := daemon.Catch()
		if err := positive("drain-timeout", f.drainTimeout); err != nil {
			return err
		}
		if role == federation.Holder {
			if err := cmp.Or(positive("load-timeout", f.loadTimeout), positive("stale-after", f.staleAfter)); err != nil {
				return err
			}
		}
		if !(f.maxLoss >= 0 && f.maxLoss <= 100) {
			return errors.New("--max-loss is a percentage, from 0 to 100")
		}
		if cmd.Flags().Changed("reload-every") {
			if err := positive("reload-every", f.reloadEvery); err != nil {
				return err
			}
			if len(args) == 0 {
				return errors.New("--reload-every needs files or a database: with --nats, give it to the workers")
			}
			if slices.Contains(args, stdinPath) {
				return errors.New("--reload-every cannot read standard input again")
			}
		}
		party, err := f.member.join(role)
		if err != nil {
			return err
		}
		d := daemon.Daemon{DrainTimeout: f.drainTimeout, ReloadEvery: f.reloadEvery, Log: f.logger(cmd)}
		if warning := party.File.Warning(); warning != "" {
			d.Log.Warn("insecure backend", "cause", warning)
		}
		for _, warning := range party.File.Plugins.ProtectionWarnings(cmd.Context(), party.File.Settings.Backend) {
			d.Log.Warn("missing protection", "cause", warning)
		}
		if err := setup(&d, party, args); err != nil {
			return err
		}
		return d.Run(cmd.Context(), signals)
	}
}

func (f *daemonFlags) logger(cmd *cobra.Command) *slog.Logger {
	options := &slog.HandlerOptions{ReplaceAttr: func(_ []string, a slog.Attr) slog.Attr {
		if a.Value.Kind() == slog.KindString {
			a.Value = slog.StringValue(spell(cmd, a.Value.String()))
		}
		return a
	}}
	if f.jsonLog {
		return slog.New(slog.NewJSONHandler(cmd.ErrOrStderr(), options))
	}
	return slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), options))
}

// loader returns what loads a daemon's files into a new Memory.
func (f *daemonFlags) loader(files fileFlags, paths []string, file *federation.File, log *slog.Logger) *loader.Loader {
	return &loader.Loader{
		Format: files.withStdin(), Paths: paths, File: file, Log: log, Into: new(service.Memory), MaxLoss: f.maxLoss,
		Timeout: f.loadTimeout, StaleAfter: f.staleAfter,
	}
}
