package cli

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pprc-go/pprc/internal/base/words"
	"github.com/pprc-go/pprc/internal/settings"
	"github.com/pprc-go/pprc/protocol"
)

// sampleSide is the side of the grid for which backends are described.
const sampleSide = 4096

func newBackends(plugins settings.Plugins) *cobra.Command {
	return &cobra.Command{
		Use:               "backends",
		Short:             "List the backends, with their parameters and security",
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, _ []string) error {
			var out strings.Builder
			for i, name := range plugins.Backend().Names() {
				description, err := describeBackend(plugins, name)
				if err != nil {
					description = "  cannot run the default settings: " + spell(cmd, err.Error()) + "\n"
				}
				for _, warning := range plugins.ProtectionWarnings(cmd.Context(), name) {
					description += "  warning     " + warning + "\n"
				}
				if i == 0 {
					name += " (default)"
				}
				fmt.Fprintf(&out, "%s\n%s\n", name, description)
			}
			fmt.Fprintf(&out, "Parameters follow from the settings. These are for the defaults, on %d by %[1]d cells.\n", sampleSide)
			_, err := fmt.Fprint(cmd.OutOrStdout(), out.String())
			return err
		},
	}
}

func describeBackend(plugins settings.Plugins, name string) (string, error) {
	backend, config, err := plugins.Config(settings.Settings{Backend: name}, []uint64{sampleSide, sampleSide})
	if err != nil {
		return "", err
	}
	p, err := protocol.New(backend, config)
	if err != nil {
		return "", err
	}
	info, size := p.Info(), p.Sizes()
	text := fmt.Sprintf("  security    %s\n  parameters  %s\n  sketch      %s\n  messages    keys %s, query %s, a holder's answer %s\n",
		info.Security, info.Parameters, config.Sketch,
		words.Bytes(size.Keys), words.Bytes(size.Query), words.Bytes(size.Answer))
	if warning := backend.Traits().Warning; warning != "" {
		text += "  warning     " + warning + "\n"
	}
	return text, nil
}
