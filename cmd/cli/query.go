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
	exactUpTo            *int
	timeout              time.Duration
	allowPartial         bool
	featureName          string
	output               outputFlags
}

func newQuery(plugins settings.Plugins) *cobra.Command {
	c := queryCommand{member: newMemberFlags(plugins)}
	cmd := &cobra.Command{
		Use:   "query [--bbox | --circle | --polygon | --range | --in REGION] [--between RANGE] [--where VALUES]",
		Short: "Count privately across a running federation",
		Long: `Count the distinct records that a federation's holders have in a region. The
region is encrypted here, and only this process can read the count.

The exit code is 75 if the same query may succeed later.`,
		Example: `  pprc query --dir fed --name analyst --range 587:686,857:956 --json
  pprc query --dir fed --circle 37.775,-122.419,1km --between time=2026-03-01..2026-03-07
  pprc query --dir fed --where type=ebike,scooter --between time.weekday=mon..fri
  pprc query --dir fed --each zone --csv --map districts.html`,
		Args:        cobra.NoArgs,
		RunE:        c.run,
		Annotations: map[string]string{spendsBudget: "yes"},
	}
	c.member.register(cmd, federation.User)
	c.region.register(cmd)
	flags := cmd.Flags()
	flags.Func("boxes", boxesUsage, optional(&c.boxes, strconv.Atoi, "a whole number"))
	flags.Func("raster", rasterUsage, optional(&c.raster, strconv.Atoi, "a whole number"))
	flags.Func("pixel", pixelUsage, optional(&c.pixel, strconv.Atoi, "a whole number"))
	flags.Func("exact-up-to", "make a table exact up to this `number` of pairs of a row and an id (default: at most 100000)",
		optional(&c.exactUpTo, strconv.Atoi, "a whole number"))
	flags.DurationVar(&c.timeout, "timeout", 10*time.Minute, "the longest that the query may take, or each of a table's queries")
	flags.BoolVar(&c.allowPartial, "allow-partial", false, "accept a count without the holders that fail, if the federation allows it")
	flags.StringVar(&c.featureName, "zone-name", "", "the `property` that names the rows of --each feature (default: detected)")
	c.output.register(cmd)
	return cmd
}

func (c *queryCommand) run(cmd *cobra.Command, _ []string) error {
	if err := positive("timeout", c.timeout); err != nil {
		return err
	}
	if c.featureName != "" && !c.region.has(pprc.EachFeature) {
		return errors.New("--zone-name is for --each feature: the federation's zones have their names")
	}
	who, status := c.member.Login, newStatusLine(cmd.ErrOrStderr())
	follow := func(p protocol.Progress) {
		status.show(map[protocol.Stage]string{
			protocol.GeneratingKeys: "preparing keys", protocol.Asking: "asking the federation", protocol.Finishing: "decrypting",
		}[p.Stage])
	}
	client, err := pprc.Dial(who.Dir, &pprc.DialOptions{
		Name: who.Name, InsecureBackend: who.AllowInsecure, AllowPartial: c.allowPartial, Plugins: pprc.Plugins(who.Plugins),
		Timeout: c.timeout, Warn: status.warner(cmd),
		Progress: func(p protocol.Progress) {
			if p.Stage != protocol.GeneratingKeys {
				waitOnInterrupt(cmd.Context()) // From now on an answer may have been paid for.
			}
			follow(p)
		},
	})
	if err != nil {
		return c.member.explain(err)
	}
	inputs := append(federation.OwnFiles(who.Dir), c.region.polygon)
	if err := c.output.check(c.region, inputs); err != nil {
		return err
	}
	if c.region.where != nil {
		f, err := c.member.read()
		if err != nil {
			return err
		}
		c.region.listed = func(column string) []string {
			if i := f.Grid.Find(column); i >= 0 {
				return f.Grid.Axes[i].Values
			}
			return nil
		}
	}
	query, err := c.region.query(client.Zones(), c.featureName, inputs)
	if err != nil {
		return err
	}
	err = cmp.Or(given(&query.Boxes, "boxes", c.boxes), given(&query.Raster, "raster", c.raster),
		given(&query.Pixel, "pixel", c.pixel), given(&query.ExactUpTo, "exact-up-to", c.exactUpTo))
	if err != nil {
		return err
	}

	if c.output.dryRun {
		preview, err := client.Preview(cmd.Context(), query, pprc.Each(c.region.each))
		return c.output.printPreview(cmd, preview, err)
	}
	if each := pprc.Each(c.region.each); each != "" {
		follow = status.followTable(cmd.Context(), 1)
		table, err := client.QueryEach(cmd.Context(), query, each)
		status.clear()
		return c.output.printTable(cmd, table, c.explain(err))
	}
	ctx, cancel := context.WithTimeout(cmd.Context(), c.timeout)
	defer cancel()
	result, err := client.Query(ctx, query)
	status.clear()
	if err != nil {
		return c.explain(err)
	}
	return c.output.printResult(cmd, result)
}

func (c *queryCommand) explain(err error) error {
	if errors.Is(err, context.DeadlineExceeded) && !errors.Is(err, pprc.ErrTryLater) {
		return fmt.Errorf("--timeout %s ran out before the query was sent; raise it, or %w", c.timeout, pprc.ErrTryLater)
	}
	return err
}

// given copies a flag's value, if it has one, to a field where zero means the default.
func given(field *int, flag string, value *int) error {
	if value == nil {
		return nil
	}
	*field = *value
	return positive(flag, *value)
}
