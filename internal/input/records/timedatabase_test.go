//go:build unix

package records

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/input/table"
	"github.com/pprc-go/pprc/internal/testing/pgtest"
)

func TestRealPostgresTimes(t *testing.T) {
	db := pgtest.Start(t)
	for _, c := range []struct {
		connection, zone, value, want string
		warns                         bool
	}{
		{"Asia/Tokyo", "", "timestamp '2026-03-01 10:00'", "2026-03-01 10:00", true},
		{"Asia/Tokyo", "Asia/Tokyo", "timestamp '2026-03-01 10:00'", "2026-03-01 01:00", false},
		{"Etc/UTC", "", "timestamp '2026-03-01 10:00'", "2026-03-01 10:00", false},
		{"Asia/Tokyo", "", "timestamptz '2026-03-01 10:00'", "2026-03-01 01:00", false},
		{"Asia/Tokyo", "Europe/Paris", "timestamptz '2026-03-01 10:00'", "2026-03-01 01:00", false},
		{"Asia/Tokyo", "", "date '2026-03-01'", "2026-03-01 00:00", false},
	} {
		db.Exec(t, fmt.Sprintf("ALTER ROLE ann SET TimeZone = '%s'", c.connection))
		o := Options{Table: table.Options{SQL: `SELECT 1 AS id, 1 AS x, 2 AS y, ` + c.value + ` AS "when"`}}
		times, report, err := timesOf(t, []string{db.URL}, c.zone, o)
		require.NoError(t, err)
		assert.Equal(t, []string{c.want}, times, c)
		if c.warns {
			assert.Contains(t, fmt.Sprint(report.Doubts()), "give `TimeZone`")
		} else {
			assert.Empty(t, report.Doubts(), c)
		}
	}
}
