package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pprc-go/pprc/baselines"
	"github.com/pprc-go/pprc/internal/settings"
	"github.com/pprc-go/pprc/protocol"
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

// explain is the function explain, but meets a full linear sketch with only the
// advice that the protocol and the settings can take.
func (f *protocolFlag) explain(err error, s settings.Settings) error {
	if !errors.Is(err, protocol.ErrSketchFull) || s.Counters == nil {
		return explain(err, s)
	}
	counters := *s.Counters
	first, second := fmt.Sprintf("raise --counters from %d", counters), "use --sketch powersum"
	s.Counters = new(counters + 2)
	if _, _, tooMany := s.Config(nil); tooMany != nil {
		first = "ask about a smaller region"
	}
	if f.Name() != baselines.PPRC().Name() {
		second = "use --protocol pprc"
	}
	return withHint(fmt.Errorf("%w: none of its %d counters is zero", protocol.ErrSketchFull, counters), first+", or "+second)
}
