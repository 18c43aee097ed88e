package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/net/service"
	"github.com/pprc-go/pprc/internal/settings"
)

const (
	// A round of probes has at most probeTimeout, and at least leastProbe even at
	// the end of --wait.
	probeTimeout  = 10 * time.Second
	leastProbe    = 2 * time.Second
	probeInterval = 200 * time.Millisecond
)

// A readiness is what status prints. Its JSON fields are described in docs/cli.md.
type readiness struct {
	Ready   bool         `json:"ready"`
	Parties []partyState `json:"parties"`
}

type partyState struct {
	Name    string          `json:"name"`
	Role    federation.Role `json:"role"`
	Address string          `json:"address"`
	Ready   bool            `json:"ready"`
	Problem string          `json:"problem,omitempty"`
	Stale   bool            `json:"stale,omitempty"`
	service.Freshness
	FileFault bool `json:"file_fault,omitempty"`
}

type statusCommand struct {
	member memberFlags
	wait   time.Duration
	json   bool
}

func newStatus(plugins settings.Plugins) *cobra.Command {
	c := statusCommand{member: newMemberFlags(plugins)}
	cmd := &cobra.Command{
		Use:     "status",
		Short:   "Say whether the aggregator and every holder are ready",
		Example: "  pprc status --dir fed --name analyst --wait 30s",
		Args:    cobra.NoArgs,
		RunE:    c.run,
	}
	c.member.register(cmd, federation.User)
	cmd.Flags().DurationVar(&c.wait, "wait", 0, "keep asking for this long, until all are ready")
	cmd.Flags().BoolVar(&c.json, "json", false, "print the states as JSON")
	return cmd
}

func (c *statusCommand) run(cmd *cobra.Command, _ []string) error {
	if c.wait < 0 {
		return errors.New("--wait cannot be negative")
	}
	party, err := c.member.join(federation.User, federation.Aggregator, federation.Holder)
	if err != nil {
		return err
	}
	printWarnings(cmd, party.File.Expiry(time.Now()))
	for end := time.Now().Add(c.wait); ; time.Sleep(probeInterval) {
		timeout := probeTimeout
		if c.wait > 0 {
			timeout = min(timeout, max(time.Until(end), leastProbe))
		}
		ctx, cancel := context.WithTimeout(cmd.Context(), timeout)
		states := service.Status(ctx, party)
		cancel()
		if err := cmd.Context().Err(); err != nil {
			return err
		}
		if err := notReady(states); err == nil || time.Now().After(end) {
			return cmp.Or(c.print(cmd, states), err)
		}
	}
}

// notReady names the parties with a problem. Without the aggregator, which comes
// first, nothing is known of the others.
func notReady(states []service.Readiness) error {
	if states[0].Problem != "" {
		return errors.New("not ready: the aggregator")
	}
	var names []string
	for _, s := range states {
		if s.Problem != "" {
			names = append(names, "holder "+s.Name)
		}
	}
	if names == nil {
		return nil
	}
	return fmt.Errorf("not ready: %s", strings.Join(names, ", "))
}

func (c *statusCommand) print(cmd *cobra.Command, states []service.Readiness) error {
	all := readiness{Ready: notReady(states) == nil}
	var rows [][]string
	for _, s := range states {
		state := "ready" + describeFreshness(s.Freshness)
		if s.FileFault {
			state += "; it cannot follow its federation file: see its log"
		}
		if s.Problem != "" {
			state = "not ready: " + s.Problem
		}
		rows = append(rows, append(memberRow(s.Member), state))
		all.Parties = append(all.Parties, partyState{
			s.Name, s.Role, s.Address, s.Problem == "", s.Problem, s.Stale(), s.Freshness, s.FileFault,
		})
	}
	if c.json {
		return printJSON(cmd.OutOrStdout(), all)
	}
	return printf(cmd, "%s", alignRows(rows))
}

func describeFreshness(f service.Freshness) (text string) {
	if !f.Loaded.IsZero() {
		text = ", loaded " + f.Loaded.Format(time.RFC3339)
	}
	if !f.Failed.IsZero() {
		text += "; STALE: a load failed at " + f.Failed.Format(time.RFC3339) + ", or was overdue then"
	}
	if f.Doubted {
		text += "; STALE: it doubts that the load was whole"
	}
	if f.Incomplete {
		text += "; INCOMPLETE: it has left out bad rows"
	}
	return text
}
