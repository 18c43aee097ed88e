package cli

import (
	"context"
	"errors"
	"log/slog"
	"runtime/debug"
	"time"

	"github.com/spf13/cobra"

	"github.com/pprc-go/pprc/cmd/cli/internal/daemon"
	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/internal/input/records"
	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/net/size"
	"github.com/pprc-go/pprc/internal/settings"
)

// ownSignals is the annotation of a command that handles Ctrl-C itself.
const ownSignals = "own signals"

// daemonFlags are the flags of every command under serve.
type daemonFlags struct {
	member       memberFlags
	drainTimeout time.Duration
	reloadEvery  time.Duration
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
	}
	textFlag(cmd, "log-format", "the log's format, `text|json` (default text)", func(text string) error {
		if f.jsonLog = text == "json"; !f.jsonLog && text != "text" {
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
		if cmd.Flags().Changed("reload-every") {
			if err := positive("reload-every", f.reloadEvery); err != nil {
				return err
			}
			if len(args) == 0 {
				return errors.New("--reload-every needs files or a database: with --nats, give it to the workers")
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

// loader returns the Load of a daemon, which reads the files as one dataset and
// hands it to set. Its errors and its log show no value and no number of records.
func (f *fileFlags) loader(paths []string, file *federation.File, log *slog.Logger, set func(size.Data)) func(context.Context) error {
	hadRecords := false
	return func(ctx context.Context) error {
		// The old records and the readers' buffers would else stay with an idle process.
		defer debug.FreeOSMemory()
		distinct, err := settings.Distinct().Find(file.Settings.Distinct)
		if err != nil {
			return err
		}
		options, err := f.Options(distinct, file.Settings.IDs)
		if err != nil {
			return err
		}
		data, report, err := records.Load(ctx, paths, file.Grid, options)
		switch {
		case errors.Is(err, records.ErrOutside):
			return option.Hint(records.Redact(err), "the federation fixes the grid; --skip-invalid leaves such rows out")
		case err != nil:
			return records.Redact(err)
		}
		if err := file.CheckData(size.Data(data)); err != nil {
			return option.Hint(err, "divide the records among more workers or holders, or have the federation "+
				"allow only smaller queries")
		}
		report = report.Redacted()
		for _, c := range report.IDColumns {
			log.Info("counting ids", "file", c.File, "column", c.Column)
		}
		for _, doubt := range report.Doubts() {
			log.Warn("the count may be wrong", "cause", option.Respell(doubt, asFlag))
		}
		if report.Padded {
			log.Warn("some ids are like 007, which as text is not 7: if other holders write 7, the federation needs --ids integer")
		}
		for _, s := range report.Skipped {
			log.Warn("skipped bad rows", "cause", s.First.Cause, "first", s.First.Place())
		}
		if s := report.Unknown; s.Rows > 0 {
			log.Warn("took rows to be in no zone", "cause", s.First.Cause, "first", s.First.Place())
		}
		if report.NoneInZones() {
			log.Warn("no record lies in any zone")
		}
		if data.Grid == nil && !file.Grid.OnlyZones() {
			log.Warn("some records have only their zones' codes, so queries of other regions will fail")
		}
		switch empty := report.Records == 0; {
		case empty && hadRecords:
			return errors.New("the files are now empty, as after a failed export or on a used pipe: restart to serve them so")
		case empty:
			log.Warn("the files have no good rows")
		default:
			hadRecords = true
		}
		set(size.Data(data))
		return nil
	}
}
