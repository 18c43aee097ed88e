package cli

import (
	"context"
	"errors"
	"strings"
	"sync"

	"github.com/spf13/cobra"

	"github.com/pprc-go/pprc/cmd/cli/internal/daemon"
	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/net/shard"
	"github.com/pprc-go/pprc/internal/settings"
)

// brokerFlags are the flags that say how to reach NATS.
type brokerFlags struct{ shard.Broker }

func (f *brokerFlags) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.URL, "nats", "", "the broker's `URL`, or a cluster's with commas between")
	flags.StringVar(&f.Credentials, "nats-creds", "", "a credentials `file` for the broker")
	flags.StringVar(&f.NKey, "nats-nkey", "", "a `file` with an NKey seed for the broker")
	flags.StringVar(&f.CA, "nats-ca", "", "require TLS, and trust the authorities in this PEM `file`")
	flags.StringVar(&f.Cert, "nats-cert", "", "a PEM `file` with a client certificate for the broker")
	flags.StringVar(&f.Key, "nats-key", "", "a PEM `file` with that certificate's key")
	complete(cmd, "nats")
}

type workerCommand struct {
	daemon daemonFlags
	files  fileFlags
	broker brokerFlags
	shard  int
}

func newServeWorker(plugins settings.Plugins) *cobra.Command {
	var c workerCommand
	cmd := &cobra.Command{
		Use:   "worker --nats URL --shard N FILE...",
		Short: "Answer for one shard of a holder's records",
		Long: `Load the files as one shard of a holder's records, and take that shard's jobs from
the holder's broker. Workers of one shard are replicas, and need the same records.
A worker needs the federation file, but not the holder's key.

SIGHUP loads the files again, and keeps the old records if that fails. SIGTERM and
Ctrl-C wait for the job under way; a second signal stops at once.`,
		Example: "  pprc serve worker --dir fed --name a --nats nats://127.0.0.1:4222 --shard 0 part-0.csv",
	}
	c.daemon.member.keyless = true
	c.daemon.register(cmd, plugins, federation.Holder, c.setUp)
	c.broker.register(cmd)
	cmd.Flags().IntVar(&c.shard, "shard", 0, "the shard's `number`, from 0")
	c.files.register(cmd)
	cobra.CheckErr(errors.Join(cmd.MarkFlagRequired("nats"), cmd.MarkFlagRequired("shard")))
	return cmd
}

func (c *workerCommand) setUp(d *daemon.Daemon, holder *federation.Party, paths []string) error {
	if strings.Trim(c.broker.URL, ", ") == "" {
		return errors.New("--nats cannot be empty")
	}
	if c.shard < 0 {
		return errors.New("--shard cannot be negative")
	}
	if len(paths) == 0 {
		return option.Hint(errors.New("no files"), "name the files with this shard's records")
	}
	conn, err := c.broker.Connect("pprc worker "+holder.Name, d.Log)
	if err != nil {
		return err
	}
	loaded, stopped := make(chan struct{}), make(chan struct{})
	announce := sync.OnceFunc(func() { close(loaded) })
	loader := c.daemon.loader(c.files, paths, holder.File, d.Log)
	loader.Shard = &c.shard
	d.Load = func(ctx context.Context) error {
		err := loader.Load(ctx)
		if err == nil {
			announce()
		}
		return err
	}
	working, abandon := context.WithCancel(context.Background())
	taking, stopTaking := context.WithCancel(working)
	d.Serve = func() error {
		defer close(stopped)
		// A worker counts as live only once it has its records.
		select {
		case <-taking.Done():
			return nil
		case <-loaded:
			return shard.Worker{Conn: conn, Holder: holder, Shard: c.shard, Source: loader.Into, Log: d.Log}.Run(working, taking)
		}
	}
	d.Shutdown = func(ctx context.Context) {
		defer context.AfterFunc(ctx, abandon)()
		stopTaking()
		<-stopped
		conn.Close()
	}
	return nil
}
