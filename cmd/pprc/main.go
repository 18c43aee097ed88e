// Command pprc counts the distinct records that several holders have in a
// range, without showing them the range or each other's records.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"runtime/debug"
	"time"

	"github.com/spf13/cobra"
)

const (
	exitFailure     = 1
	exitTryLater    = 75 // EX_TEMPFAIL
	exitInterrupted = 130

	// gcPercent is low because the heap is nearly free of pointers: collecting
	// it costs less than the page faults of letting it double.
	gcPercent = 35

	// grace is how long interrupted work may take to stop by itself. A read
	// from a pipe, for one, never does.
	grace = 500 * time.Millisecond
)

func main() { os.Exit(run()) }

func run() int {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(gcPercent)
	}
	root := newRoot()
	if cmd, _, err := root.Find(os.Args[1:]); err == nil && cmd.Annotations[ownSignals] != "" {
		return exitCode(root.Execute())
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	done := make(chan error, 1)
	go func() { done <- root.ExecuteContext(ctx) }()

	var err error
	select {
	case err = <-done:
	case <-ctx.Done():
		select {
		case err = <-done:
		case <-time.After(grace):
			err = ctx.Err()
		}
	}
	if err != nil && ctx.Err() != nil {
		fmt.Fprintln(os.Stderr, "pprc: interrupted")
		return exitInterrupted
	}
	return exitCode(err)
}

// exitCode also prints err.
func exitCode(err error) int {
	if err == nil {
		return 0
	}
	fmt.Fprintln(os.Stderr, "pprc:", err)
	if errors.Is(err, errTryLater) {
		return exitTryLater
	}
	return exitFailure
}

func newRoot() *cobra.Command {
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
		return withHint(err, "see '"+cmd.CommandPath()+" --help'")
	})
	root.AddCommand(newCount(), newInspect(), newBackends(), newBench(), newVersion())
	root.AddCommand(newExperiment(), newGenerate(), newSplit())
	root.AddCommand(newInit(), newKeygen(), newMember(), newServe(), newQuery(), newStatus(), newBudget(), newLedger())
	return root
}
