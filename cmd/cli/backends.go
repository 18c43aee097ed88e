package cli

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pprc-go/pprc/internal/base/words"
	"github.com/pprc-go/pprc/internal/geo/region"
	"github.com/pprc-go/pprc/internal/settings"
	"github.com/pprc-go/pprc/protocol"
)

// sampleSide is the side of the grid for which backends are described.
const sampleSide = 4096

// A backendReport describes a backend under some settings, or says why it cannot run them.
type backendReport struct {
	Name     string             `json:"name"`
	Error    string             `json:"error,omitempty"`
	Scheme   *settings.Scheme   `json:"scheme,omitempty"`
	Settings *settings.Settings `json:"settings,omitempty"`
	Bytes    *messageBytes      `json:"bytes,omitempty"`
	Warnings []string           `json:"warnings,omitempty"`

	config protocol.Config
}

type messageBytes struct {
	Keys   int `json:"keys"`
	Query  int `json:"query"`
	Answer int `json:"answer"`
	Result int `json:"result"`
}

type backendsCommand struct {
	plugins  settings.Plugins
	settings settingsFlags
	json     bool
}

func newBackends(plugins settings.Plugins) *cobra.Command {
	c := &backendsCommand{plugins: plugins}
	cmd := &cobra.Command{
		Use:               "backends",
		Short:             "List the backends, with their parameters and security",
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE:              c.run,
	}
	cmd.Flags().SortFlags = false
	c.settings.register(cmd, plugins)
	cmd.Flags().BoolVar(&c.json, "json", false, "print a JSON array, with an object for each backend")
	return cmd
}

// run fails only if no backend can run the settings.
func (c *backendsCommand) run(cmd *cobra.Command, _ []string) error {
	s, err := c.settings.chosen.WithProfile(c.settings.profile)
	if err != nil {
		return err
	}
	names, which := c.plugins.Backend().Names(), "the defaults"
	if s != (settings.Settings{}) {
		which = "the settings given"
	}
	if s.Backend != "" {
		names = []string{s.Backend}
	}
	var failures []error
	reports := make([]backendReport, len(names))
	for i, name := range names {
		s.Backend = name
		reports[i], err = c.describe(cmd.Context(), s)
		if err != nil {
			failures, reports[i].Error = append(failures, err), spell(cmd, err.Error())
		}
		reports[i].Name = name
		reports[i].Warnings = append(reports[i].Warnings, c.plugins.ProtectionWarnings(cmd.Context(), name)...)
	}
	switch {
	case len(failures) == len(names):
		return failures[0]
	case c.json:
		return printJSON(cmd.OutOrStdout(), reports)
	}
	var out strings.Builder
	for _, r := range reports {
		if r.Name == c.plugins.Backend().Names()[0] {
			r.Name += " (default)"
		}
		fmt.Fprintln(&out, r)
	}
	return printf(cmd, "%sParameters follow from the settings. These are for %s, on %d by %[3]d cells.\n", out.String(), which, sampleSide)
}

func (c *backendsCommand) describe(ctx context.Context, s settings.Settings) (r backendReport, err error) {
	s, err = c.plugins.Resolve(s)
	if err != nil {
		return r, err
	}
	backend, config, err := c.plugins.Config(s, []uint64{sampleSide, sampleSide})
	if err != nil {
		return r, err
	}
	if z := s.Size(); z.IsRaster() {
		config.Raster = &protocol.Raster{Axes: 2, Side: cmp.Or(z.Side, region.OpenSides[0]), Pixel: uint32(cmp.Or(z.Pixel, 1))}
	}
	p, err := protocol.New(backend, config)
	if err != nil {
		return r, err
	}
	size := p.Sizes()
	r = backendReport{
		Scheme: settings.DescribeScheme(ctx, backend, p.Info(), config.Sketch, true), Settings: &s,
		Bytes: &messageBytes{size.Keys, size.Query, size.Answer, size.Result}, config: config,
	}
	if r.Scheme.Warning != "" {
		r.Warnings = []string{r.Scheme.Warning}
	}
	return r, nil
}

func (r backendReport) String() string {
	text := r.Name + "\n"
	line := func(label, value string) { text += fmt.Sprintf("  %-11s %s\n", label, value) }
	if r.Scheme == nil {
		text += "  cannot run the settings: " + r.Error + "\n"
	} else {
		line("security", r.Scheme.Security)
		line("parameters", r.Scheme.Parameters)
		line("settings", r.Scheme.Backend)
		line("predicate", r.config.Predicate.String())
		line("sketch", r.config.Sketch.String())
		line("messages", fmt.Sprintf("keys %s, query %s, a holder's answer %s",
			words.Bytes(r.Bytes.Keys), words.Bytes(r.Bytes.Query), words.Bytes(r.Bytes.Answer)))
	}
	for _, warning := range r.Warnings {
		line("warning", warning)
	}
	return text
}
