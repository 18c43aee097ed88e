package pgurl

import (
	"testing"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestSettings(t *testing.T) {
	for url, want := range map[string]map[string]string{
		"postgres://": {},
		"postgresql://ann:a%40+:b@one:1,[::1],%2Ftmp:3/db": {
			"user": "ann", "password": "a@+:b", "host": "one,::1,/tmp", "port": "1,,3", "dbname": "db",
		},
		"postgres://a/b?database=c&host=&TimeZone=UTC&ssl=true&": {"dbname": "c", "host": "", "timezone": "UTC", "sslmode": "require"},
	} {
		got, ok := Settings(url)
		assert.True(t, ok, url)
		assert.Equal(t, want, got)
	}
	for _, rest := range []string{"[::1", "[]", "[::1]x", "a:b@c@d", "a/%zz", "a/%00", "a/b c", "?a", "?a=b=c", "?&a=b"} {
		_, ok := Settings("postgres://" + rest)
		assert.False(t, ok, rest)
	}
}

func FuzzSettingsAgreeWithTheDriver(f *testing.F) {
	f.Add("ann:a%40b@one:1,[::1]:2/db?application_name=x")
	f.Add("one?user=ann&password=a+b")
	f.Fuzz(func(t *testing.T, rest string) {
		settings, ok := Settings("postgres://" + rest)
		// These keywords make the driver open no file that the input names.
		allowed := []string{"host", "port", "user", "password", "dbname", "application_name"}
		config, err := pgconn.ParseConfigWithOptions("postgres://"+rest, pgconn.ParseConfigOptions{ConnStringAllowedKeys: allowed})
		if !ok || err != nil {
			return
		}
		for keyword, want := range map[string]string{"user": config.User, "password": config.Password, "dbname": config.Database} {
			if settings[keyword] != "" {
				require.Equal(t, want, settings[keyword])
			}
		}
	})
}
