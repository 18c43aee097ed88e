package cli

import (
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/settings"
)

func TestUnitsStartTheirOwnService(t *testing.T) {
	for unit, want := range map[string]struct{ service, shard string }{
		"pprc-aggregator": {service: "aggregator"},
		"pprc-holder":     {service: "holder"},
		"pprc-worker@":    {service: "worker", shard: "3"},
	} {
		t.Run(unit, func(t *testing.T) {
			text, err := os.ReadFile("../../deploy/systemd/" + unit + ".service")
			require.NoError(t, err)
			line := regexp.MustCompile(`(?m)^ExecStart=\S+/pprc (.*)`).FindStringSubmatch(string(text))
			require.NotNil(t, line)

			if want.service != "aggregator" {
				require.Contains(t, string(text), "\nEnvironment=HOME=/etc/pprc\n", "ProtectHome hides the usual ~/.pgpass")
			}

			cmd, args, err := newRoot(settings.Plugins{}).Find(strings.Fields(strings.NewReplacer("%i", want.shard, "$ARGS", "").Replace(line[1])))
			require.NoError(t, err)
			require.Equal(t, "pprc serve "+want.service, cmd.CommandPath())
			require.NoError(t, cmd.ParseFlags(args))
			if want.shard != "" {
				require.Equal(t, want.shard, cmd.Flag("shard").Value.String())
				require.Equal(t, []string{"/var/lib/pprc/part-" + want.shard + ".csv"}, cmd.Flags().Args())
			}
		})
	}
}
