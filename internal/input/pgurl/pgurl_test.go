package pgurl

import (
	"fmt"
	"net/url"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestNameHidesPasswords(t *testing.T) {
	t.Chdir(t.TempDir())
	for path, want := range map[string]string{
		"postgres://ann:secret@db:5432/trips":         "postgres://ann:***@db:5432/trips",
		"postgresql://ann:se/c?r@e#t%@db/trips":       "postgresql://ann:***",
		"postgres://ann:12/se@cret@db/trips":          "postgres://ann:***@db/trips",
		"postgres://ann:secret/trips":                 "postgres://ann:***",
		"postgres://db/trips?user=ann&password=s&e=t": "postgres://db/trips?user=ann&***",
		"postgres://db:1/trips?password=se@cret":      "postgres://db:***",
		"postgres://db?%70assword=secret":             "postgres://db?***",
		"postgres://db/trips&password=secret":         "postgres://db/trips&password=***",
		"postgress://ann:secret@db":                   "postgress://ann:***@db",
		"postgres:/ann:secret@db":                     "postgres:/ann:***@db",
		"postgres//ann:secret@db":                     "postgres//ann:***@db",
		"postgres:ann:secret@db":                      "postgres:***@db",
		"ann:secret@db/trips":                         "ann:***@db/trips",
		"jdbc:postgresql://db/trips?pasword=secret":   "jdbc:postgresql://db/trips?***",
		"host=db password = 'se cret'":                "host=db password =***",

		"postgres://ann@db:5432,[::1]:5433/trips?sslmode=require": "",
		"postgres://db:5432,[::1]:5433/trips":                     "",
		"postgres://?service=trips":                               "",
		"postgres://":                                             "",
		"exports/10:30/what?.csv":                                 "",
		`C:\exports\a.csv`:                                        "",
	} {
		if want == "" {
			want = path
		}
		assert.Equal(t, want, Name(path))
	}
	if odd := "a:b@c.csv"; os.WriteFile(odd, nil, 0o600) == nil {
		assert.Equal(t, odd, Name(odd))
	}
}

// Whatever a password holds, escaped or not, the name does not have its end.
func FuzzName(f *testing.F) {
	for _, seed := range []string{"", "a@b", "1/x", "?host=", "password=", "//", "%zz", "\n", "[::1]", "&user="} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, password string) {
		password += "SECRET"
		for _, form := range []string{
			"postgres://ann:%s@db/trips", "postgre://ann:%s@db:1", "postgres://db:1/trips?password=%s",
			"postgres://ann@db?sslpassword=%s&port=1", "host=db password=%s",
		} {
			assert.NotContains(t, Name(fmt.Sprintf(form, password)), "SECRET")
		}
		assert.False(t, HasStrayAt("postgres://ann:"+url.QueryEscape(password)+"@db/trips"))
		assert.Equal(t, strings.ContainsAny(password, "@/?"), HasStrayAt("postgres://ann:"+password+"@db/trips"))
	})
}
