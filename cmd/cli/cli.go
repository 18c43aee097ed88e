// Package cli is the command line of pprc, for a program that adds choices of its
// own to it:
//
//	func main() { cli.Main(pprc.Plugins{Backends: []he.Backend{myBackend{}}}) }
//
// That program has every command of pprc, and takes the new names wherever the
// built-in ones go.
package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"slices"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/pprc-go/pprc"
	"github.com/pprc-go/pprc/baselines"
	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/internal/input/pgurl"
	"github.com/pprc-go/pprc/internal/settings"
)

const (
	exitFailure     = 1
	exitTryLater    = 75 // EX_TEMPFAIL
	exitInterrupted = 130

	// interruptGrace is how long interrupted work may take to stop by itself. Some work,
	// such as a read from a pipe, never does.
	interruptGrace = 500 * time.Millisecond
)

// spendsBudget is the annotation of a command that takes SIGTERM and SIGHUP as Ctrl-C, so that it can
// print what has been paid for.
const spendsBudget = "spends budget"

// waitOnInterruptKey is the key of the *atomic.Bool in a command's context that waitOnInterrupt sets.
type waitOnInterruptKey struct{}

// waitOnInterrupt says that the command has something to print if it is interrupted. It is
// then waited for, until a second interrupt.
func waitOnInterrupt(ctx context.Context) {
	if mustWait, ok := ctx.Value(waitOnInterruptKey{}).(*atomic.Bool); ok {
		mustWait.Store(true)
	}
}

// Main runs the command in os.Args, and exits.
func Main(plugins pprc.Plugins) { os.Exit(run(plugins)) }

func run(extra pprc.Plugins) int {
	paceCollector()
	plugins := settings.Plugins(extra)
	plugins.Protocols = append(baselines.All(), extra.Protocols...)
	if err := plugins.Check(); err != nil {
		return exitCode(newRoot(settings.Plugins{}), err)
	}
	root := newRoot(plugins)
	interrupts := []os.Signal{os.Interrupt}
	if cmd, _, err := root.Find(os.Args[1:]); err == nil {
		reserveHeap(cmd)
		if cmd.Annotations[ownSignals] != "" {
			return exitCode(root, root.Execute())
		}
		if cmd.Annotations[spendsBudget] != "" {
			// A signal that is ignored, as under nohup, stays so.
			interrupts = append(interrupts, slices.DeleteFunc([]os.Signal{syscall.SIGTERM, syscall.SIGHUP}, signal.Ignored)...)
		}
	}
	if slices.ContainsFunc(os.Args, pgurl.Is) {
		interrupts = append(interrupts, syscall.SIGTERM) // Otherwise the database would go on with its query.
	}
	ctx, stop := signal.NotifyContext(context.Background(), interrupts...)
	defer stop()
	done, mustWait := make(chan error, 1), new(atomic.Bool)
	go func() { done <- root.ExecuteContext(context.WithValue(ctx, waitOnInterruptKey{}, mustWait)) }()

	var err error
	select {
	case err = <-done:
	case <-ctx.Done():
		select {
		case err = <-done:
		case <-time.After(interruptGrace):
			err = ctx.Err()
			if mustWait.Load() {
				stop()
				err = <-done
			}
		}
	}
	if err != nil && ctx.Err() != nil {
		fmt.Fprintln(os.Stderr, "pprc: interrupted")
		return exitInterrupted
	}
	return exitCode(root, err)
}

// exitCode prints err, if there is one, and returns the status to exit with.
func exitCode(root *cobra.Command, err error) int {
	if err == nil {
		return 0
	}
	fmt.Fprintln(os.Stderr, "pprc:", spell(root, hidePasswords(err.Error(), os.Args[1:])))
	if errors.Is(err, pprc.ErrTryLater) {
		return exitTryLater
	}
	return exitFailure
}

func newRoot(plugins settings.Plugins) *cobra.Command {
	root := &cobra.Command{
		Use:   "pprc",
		Short: "Count distinct records in a secret range, across several holders",
		Long: `pprc counts the distinct records that several holders have in a range.
The holders do not learn the range, and the user learns only the count.`,
		Version:       version(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetVersionTemplate("pprc {{.Version}}\n")
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return option.Hint(err, "see '"+cmd.CommandPath()+" --help'")
	})
	root.AddCommand(newCount(plugins), newInspect(plugins), newBackends(plugins), newBench(plugins), newVersion())
	root.AddCommand(newExperiment(plugins), newGenerate(), newSplit(plugins))
	root.AddCommand(newInit(plugins), newKeygen(plugins), newMember(plugins), newUpgrade(plugins), newServe(plugins))
	root.AddCommand(newDescribe(plugins), newQuery(plugins), newStatus(plugins), newBudget(plugins), newLedger(plugins))
	return root
}
