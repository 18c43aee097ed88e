package cli

import (
	"errors"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/pprc-go/pprc/internal/base/words"
	"github.com/pprc-go/pprc/internal/input/split"
	"github.com/pprc-go/pprc/internal/settings"
	"github.com/pprc-go/pprc/protocol"
)

type splitCommand struct {
	shards   int
	out      string
	distinct protocol.Distinct
	files    fileFlags
	member   memberFlags
}

func newSplit(plugins settings.Plugins) *cobra.Command {
	c := splitCommand{member: newMemberFlags(plugins)}
	cmd := &cobra.Command{
		Use:   "split FILE --shards N",
		Short: "Cut a holder's file into shards for its workers",
		Long: `Deal the rows of a file by their ids to part-0.csv, part-1.csv and so on. The file
may have any format that 'pprc count' reads, and workers read the parts with the same
file flags. Each part's first line says which part of which split it is, so that a
holder adds only a whole set. No file is ever overwritten, and a failure leaves none.`,
		Example: "  pprc split trips.parquet --shards 8 --out parts",
		Args:    cobra.ExactArgs(1),
		RunE:    c.run,
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.IntVar(&c.shards, "shards", 0, "`number` of shards")
	flags.StringVar(&c.out, "out", ".", "`folder` for the parts")
	textFlag(cmd, "distinct", "what the federation counts, `id|record|location`; rows need no id for location (default id)", func(text string) error {
		distinct, ok := map[string]protocol.Distinct{"id": protocol.ByID, "record": protocol.ByRecord, "location": protocol.ByLocation}[text]
		c.distinct = distinct
		if !ok {
			return errors.New("expected id, record or location")
		}
		return nil
	}, "id", "record", "location")
	registerTerms(cmd, &c.member, "the `folder` of the federation, which says what is counted and whether rows need a place")
	cmd.MarkFlagsMutuallyExclusive("dir", "distinct")
	c.files.register(cmd)
	complete(cmd, "shards")
	cobra.CheckErr(errors.Join(cmd.MarkFlagRequired("shards"), cmd.MarkFlagDirname("out")))
	return cmd
}

func (c *splitCommand) run(cmd *cobra.Command, args []string) error {
	ctx, stop := signal.NotifyContext(cmd.Context(), syscall.SIGTERM)
	defer stop()
	options, terms, err := c.files.options(c.member, c.distinct)
	if err != nil {
		return err
	}
	if terms != nil {
		options.DealOn = &terms.Grid
	}
	parts, report, err := split.File(ctx, args[0], options, c.shards, c.out)
	if err != nil {
		return err
	}
	printWarnings(cmd, report.Warnings()...)
	for _, part := range parts {
		if err := printf(cmd, "%s: %s\n", part.Path, words.Plural(part.Records, "record")); err != nil {
			return err
		}
	}
	return nil
}
