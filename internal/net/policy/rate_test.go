package policy

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestRateHoldsInEveryWindow(t *testing.T) {
	rate, err := ParseRate("3/h")
	require.NoError(t, err)
	l := NewLimiter(rate, Rate{})
	var allowed []int
	for minute := 0; minute < 130; minute += 10 {
		if l.Take("ann", Ticket{}, noon.Add(time.Duration(minute)*time.Minute)) == nil {
			allowed = append(allowed, minute)
		}
	}
	require.Equal(t, []int{0, 10, 20, 60, 70, 80, 120}, allowed)
	require.EqualError(t, l.Take("ann", Ticket{}, noon.Add(121*time.Minute)), "the rate limit of 3/h is reached; the next query is allowed in 9m0s")
	require.NoError(t, l.Take("bob", Ticket{}, noon))
}

func TestBadRates(t *testing.T) {
	for _, text := range []string{"", "60", "0/h", "-1/h", "1/0h", "1/month", "1/year", "1.5/h", "1/999999999d"} {
		_, err := ParseRate(text)
		require.ErrorContains(t, err, "such as 60/h", text)
	}
}

func FuzzRateAndPeriod(f *testing.F) {
	for _, text := range []string{"60/h", "5/10m", "month", "30d"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if rate, err := ParseRate(text); err == nil {
			var again Rate
			require.NoError(t, again.UnmarshalText([]byte(rate.String())))
			require.Equal(t, rate, again)
		}
		if period, err := ParsePeriod(text); err == nil {
			require.True(t, period.End(noon).After(noon))
		}
	})
}
