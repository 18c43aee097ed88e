package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pprc-go/pprc/baselines"
	"github.com/pprc-go/pprc/internal/settings"
)

// protocolFlag chooses PPRC or one of its baselines.
type protocolFlag struct{ baselines.Protocol }

func (f *protocolFlag) register(cmd *cobra.Command) {
	f.Protocol = baselines.PPRC()
	names := baselines.Names()
	textFlag(cmd, "protocol", fmt.Sprintf("`name` of the protocol, for comparisons: %s (default pprc)", strings.Join(names, ", ")), func(name string) (err error) {
		f.Protocol, err = baselines.ByName(name)
		return err
	}, names...)
}

// adapt refuses the flags that the protocol would ignore, and sets its defaults.
func (f *protocolFlag) adapt(cmd *cobra.Command, s *settings.Settings) error {
	ignored := []string{"sketch", "exact-up-to", "epsilon", "delta"}
	switch f.Name() {
	case "pprc":
		return nil
	case "lc-count", "fm-count", "ll-count":
		s.Sketch = settings.Linear
	case "tva":
		ignored = append(ignored, "backend")
		fallthrough
	default:
		ignored = append(ignored, "counters", "predicate", "fp", "hashes", "max-side")
	}
	for _, flag := range ignored {
		if cmd.Flags().Changed(flag) {
			return fmt.Errorf("--%s does not apply to --protocol %s", flag, f.Name())
		}
	}
	return nil
}
