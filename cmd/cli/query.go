package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"github.com/pprc-go/pprc"
	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/settings"
	"github.com/pprc-go/pprc/protocol"
)

type queryCommand struct {
	member               memberFlags
	region               regionFlags
	boxes, raster, pixel *int
	timeout              time.Duration
	allowPartial, json   bool
}

func newQuery(plugins settings.Plugins) *cobra.Command {
	c := queryCommand{member: newMemberFlags(plugins)}
	cmd := &cobra.Command{
		Use:   "query (--bbox | --circle | --polygon | --range) REGION",
		Short: "Count privately across a running federation",
		Long: `Count the distinct records that a federation's holders have in a region. The
region is encrypted here, and only this process can read the count.

The exit code is 75 if the same query may succeed later.`,
		Example: `  pprc query --dir fed --name analyst --range 587:686,857:956 --json
  pprc query --dir fed --circle 37.775,-122.419,1km --between time=2026-03-01..2026-03-07`,
		Args: cobra.NoArgs,
		RunE: c.run,
	}
	c.member.register(cmd, federation.User)
	c.region.register(cmd)
	flags := cmd.Flags()
	flags.Func("boxes", boxesUsage, optional(&c.boxes, strconv.Atoi, "a whole number"))
	flags.Func("raster", rasterUsage, optional(&c.raster, strconv.Atoi, "a whole number"))
	flags.Func("pixel", pixelUsage, optional(&c.pixel, strconv.Atoi, "a whole number"))
	flags.DurationVar(&c.timeout, "timeout", 10*time.Minute, "the longest that the query may take")
	flags.BoolVar(&c.allowPartial, "allow-partial", false, "accept a count without the holders that fail, if the federation allows it")
	flags.BoolVar(&c.json, "json", false, "print the result as JSON, with times and bytes")
	return cmd
}

func (c *queryCommand) run(cmd *cobra.Command, _ []string) error {
	if err := positive("timeout", c.timeout); err != nil {
		return err
	}
	who, status := c.member.Login, newStatusLine(cmd.ErrOrStderr())
	client, err := pprc.Dial(who.Dir, &pprc.DialOptions{
		Name: who.Name, InsecureBackend: who.AllowInsecure, AllowPartial: c.allowPartial, Plugins: pprc.Plugins(who.Plugins),
		Warn: status.warner(cmd),
		Progress: func(p protocol.Progress) {
			status.show(map[protocol.Stage]string{protocol.GeneratingKeys: "preparing keys", protocol.Asking: "asking the federation"}[p.Stage])
		},
	})
	if err != nil {
		return c.member.explain(err)
	}
	query, err := c.region.query(federation.OwnFiles(who.Dir)...)
	if err != nil {
		return err
	}
	err = cmp.Or(given(&query.Boxes, "boxes", c.boxes), given(&query.Raster, "raster", c.raster),
		given(&query.Pixel, "pixel", c.pixel))
	if err != nil {
		return err
	}

	ctx, cancel := context.WithTimeout(cmd.Context(), c.timeout)
	defer cancel()
	result, err := client.Query(ctx, query)
	status.clear()
	if errors.Is(err, context.DeadlineExceeded) && !errors.Is(err, pprc.ErrTryLater) {
		return fmt.Errorf("--timeout %s ran out before the query was sent; raise it, or %w", c.timeout, pprc.ErrTryLater)
	}
	if err != nil {
		return err
	}
	return printResult(cmd, result, c.json)
}

// given copies a flag's value, if it has one, to a field where zero means the default.
func given(field *int, flag string, value *int) error {
	if value == nil {
		return nil
	}
	*field = *value
	return positive(flag, *value)
}
