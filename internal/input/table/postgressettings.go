package table

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"github.com/jackc/pgservicefile"

	"github.com/pprc-go/pprc/internal/input/pgurl"
)

// A libpqKeyword says how one setting of libpq is treated.
type libpqKeyword struct {
	// variable is its name in the environment, if it has one.
	variable string
	// local keeps it from the driver, which would pass it to the server as a parameter.
	local bool
	// only lists the values that can be honoured, if not all can. The empty value always can.
	only []string
}

var (
	noValue     = []string{}
	tlsVersions = []string{"TLSv1", "TLSv1.1", "TLSv1.2", "TLSv1.3"}
)

// libpqKeywords has every setting of libpq 18. Any other keyword is a parameter for the server,
// which refuses those that it does not know.
var libpqKeywords = map[string]libpqKeyword{
	// The driver honours these.
	"host": {variable: "PGHOST"}, "port": {variable: "PGPORT"}, "dbname": {variable: "PGDATABASE"},
	"user": {variable: "PGUSER"}, "password": {variable: "PGPASSWORD"}, "passfile": {variable: "PGPASSFILE"},
	"service": {variable: "PGSERVICE"}, "servicefile": {variable: "PGSERVICEFILE"},
	"options": {variable: "PGOPTIONS"}, "application_name": {variable: "PGAPPNAME"},
	"connect_timeout": {variable: "PGCONNECT_TIMEOUT"}, "target_session_attrs": {variable: "PGTARGETSESSIONATTRS"},
	"require_auth": {variable: "PGREQUIREAUTH"}, "channel_binding": {variable: "PGCHANNELBINDING"},
	"sslmode": {variable: "PGSSLMODE"}, "sslrootcert": {variable: "PGSSLROOTCERT"}, "sslsni": {variable: "PGSSLSNI"},
	"sslcert": {variable: "PGSSLCERT"}, "sslkey": {variable: "PGSSLKEY"}, "sslpassword": {},
	"sslcertmode":          {variable: "PGSSLCERTMODE"},
	"sslnegotiation":       {variable: "PGSSLNEGOTIATION", only: []string{"postgres", "direct"}},
	"min_protocol_version": {variable: "PGMINPROTOCOLVERSION"},
	"max_protocol_version": {variable: "PGMAXPROTOCOLVERSION"},

	// The server honours these.
	"datestyle": {variable: "PGDATESTYLE"}, "timezone": {variable: "PGTZ"}, "geqo": {variable: "PGGEQO"},

	// This package honours these.
	"hostaddr":                  {variable: "PGHOSTADDR", local: true},
	"load_balance_hosts":        {variable: "PGLOADBALANCEHOSTS", local: true, only: []string{"disable", "random"}},
	"sslcrl":                    {variable: "PGSSLCRL", local: true},
	"sslcrldir":                 {variable: "PGSSLCRLDIR", local: true},
	"ssl_min_protocol_version":  {variable: "PGSSLMINPROTOCOLVERSION", local: true, only: tlsVersions},
	"ssl_max_protocol_version":  {variable: "PGSSLMAXPROTOCOLVERSION", local: true, only: tlsVersions[2:]},
	"requiressl":                {variable: "PGREQUIRESSL", local: true, only: []string{"0", "1"}},
	"fallback_application_name": {local: true},

	// These change neither the rows nor who can read them. Text is always fetched as UTF-8, and
	// a server that asks for GSSAPI is refused.
	"client_encoding": {variable: "PGCLIENTENCODING", local: true},
	"sslcompression":  {variable: "PGSSLCOMPRESSION", local: true},
	"krbsrvname":      {variable: "PGKRBSRVNAME", local: true},
	"gsslib":          {variable: "PGGSSLIB", local: true},
	"keepalives":      {local: true}, "keepalives_idle": {local: true}, "keepalives_interval": {local: true},
	"keepalives_count": {local: true}, "tcp_user_timeout": {local: true},

	// These are refused, unless they ask for nothing.
	"gssencmode":       {variable: "PGGSSENCMODE", local: true, only: []string{"disable", "prefer"}},
	"gssdelegation":    {variable: "PGGSSDELEGATION", local: true, only: []string{"0"}},
	"requirepeer":      {variable: "PGREQUIREPEER", local: true, only: noValue},
	"replication":      {local: true, only: []string{"0", "false", "off", "no"}},
	"sslkeylogfile":    {local: true, only: noValue},
	"scram_client_key": {local: true, only: noValue}, "scram_server_key": {local: true, only: noValue},
	"oauth_issuer": {local: true, only: noValue}, "oauth_scope": {local: true, only: noValue},
	"oauth_client_id": {local: true, only: noValue}, "oauth_client_secret": {local: true, only: noValue},
}

// libpqSettings are values by keyword.
type libpqSettings map[string]string

// readSettings takes each setting from the URL, or else its service, or else the environment.
func readSettings(url string) (libpqSettings, error) {
	given, ok := pgurl.Settings(url)
	if !ok {
		return nil, errBadURL
	}
	s := environmentSettings()
	if name := cmp.Or(given["service"], s["service"]); name != "" {
		path, service, err := findService(name, cmp.Or(given["servicefile"], s["servicefile"]))
		if err != nil {
			return nil, err
		}
		for _, keyword := range slices.Sorted(maps.Keys(service)) {
			canonical, value := pgurl.Canonical(keyword, service[keyword])
			s[canonical] = value
		}
		given["service"], given["servicefile"] = name, path // The driver reads it again.
	}
	maps.Copy(s, given)
	return s, s.check()
}

func environmentSettings() libpqSettings {
	s := libpqSettings{}
	for keyword, k := range libpqKeywords {
		if value := os.Getenv(k.variable); value != "" {
			s[keyword] = value
		}
	}
	if s["requiressl"] == "1" {
		s["sslmode"] = cmp.Or(s["sslmode"], "require")
	}
	return s
}

// findService looks in the user's file, which is at path if that is given, and then in the system's.
func findService(name, path string) (foundIn string, settings map[string]string, _ error) {
	paths := []string{cmp.Or(path, userFile(".pg_service.conf", ".pg_service.conf"))}
	if dir := os.Getenv("PGSYSCONFDIR"); dir != "" {
		paths = append(paths, filepath.Join(dir, "pg_service.conf"))
	}
	for _, candidate := range paths {
		file, err := pgservicefile.ReadServicefile(candidate)
		if errors.Is(err, fs.ErrNotExist) && (path == "" || candidate != path) {
			continue
		} else if err != nil {
			// The parser's error might quote a line with a password.
			return "", nil, wrongSetting("service", "needs "+candidate+", which cannot be read as a service file")
		}
		if service, err := file.GetService(name); err == nil {
			return candidate, service.Settings, nil
		}
	}
	return "", nil, wrongSetting("service", "names no service of "+strings.Join(paths, " or "))
}

// userFile returns where libpq looks for a file of the user's, or nothing if there is no home.
func userFile(inHome, onWindows string) string {
	if dir := os.Getenv("APPDATA"); runtime.GOOS == "windows" && dir != "" {
		return filepath.Join(dir, "postgresql", onWindows)
	}
	home, err := os.UserHomeDir()
	if err != nil {
		return ""
	}
	return filepath.Join(home, inHome)
}

func (s libpqSettings) check() error {
	for _, keyword := range slices.Sorted(maps.Keys(s)) {
		only := libpqKeywords[keyword].only
		switch {
		case only == nil || s[keyword] == "" || slices.Contains(only, s[keyword]):
		case len(only) == 0:
			return wrongSetting(keyword, "is not supported")
		default:
			return wrongSetting(keyword, "is supported only as "+strings.Join(only, " or "))
		}
	}
	return nil
}

// wrongSetting names a keyword of libpq. The problem must not quote its value, which may be a
// secret, or the end of a password that has an & in it.
func wrongSetting(keyword, problem string) error {
	if variable := libpqKeywords[keyword].variable; variable != "" {
		keyword = fmt.Sprintf("%s (%s)", keyword, variable)
	}
	return &DatabaseError{Cause: wrongSettings + keyword + " " + problem}
}
