package table

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"math/rand/v2"
	"net/netip"
	"net/url"
	"path/filepath"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
)

// connectTimeout holds unless the URL or PGCONNECT_TIMEOUT gives another.
const connectTimeout = 30 * time.Second

// connect tries the hosts in turn, as libpq does. The driver could too, but would send the
// first host's password to all of them.
func connect(ctx context.Context, address string) (*pgconn.PgConn, error) {
	const cannotConnectNow = "57P03"
	s, err := readSettings(address)
	if err != nil {
		return nil, err
	}
	attempts, err := s.attempts()
	if err != nil {
		return nil, err
	}
	for _, config := range attempts {
		var conn *pgconn.PgConn
		conn, err = pgconn.ConnectConfig(ctx, config)
		if err == nil {
			return conn, nil
		}
		if refusal, ok := errors.AsType[*pgconn.PgError](err); ctx.Err() != nil || ok && refusal.Code != cannotConnectNow {
			break
		}
	}
	return nil, connectError(err)
}

// attempts returns at least one configuration, each for a single host, in the order to try them.
func (s libpqSettings) attempts() ([]*pgconn.Config, error) {
	hosts, err := s.perHost()
	if err != nil {
		return nil, err
	}
	if s["load_balance_hosts"] == "random" {
		rand.Shuffle(len(hosts), func(i, j int) { hosts[i], hosts[j] = hosts[j], hosts[i] })
	}
	wanted := []string{cmp.Or(s["target_session_attrs"], "any")}
	if wanted[0] == "prefer-standby" {
		wanted = []string{"standby", "any"}
	}
	var attempts []*pgconn.Config
	for _, kind := range wanted {
		for _, host := range hosts {
			host["target_session_attrs"] = kind
			config, err := host.config()
			if err != nil {
				return nil, err
			}
			attempts = append(attempts, config)
		}
	}
	return attempts, nil
}

// perHost returns a copy of s for each host, with only its own name, address and port.
func (s libpqSettings) perHost() ([]libpqSettings, error) {
	names, addresses, ports := strings.Split(s["host"], ","), strings.Split(s["hostaddr"], ","), strings.Split(s["port"], ",")
	switch {
	case s["hostaddr"] == "":
		addresses = make([]string, len(names))
	case s["host"] == "":
		names = addresses
	case len(names) != len(addresses):
		return nil, wrongSetting("hostaddr", "must have one address for each host")
	}
	if len(ports) != 1 && len(ports) != len(names) {
		return nil, wrongSetting("port", "must have one number, or one for each host")
	}
	var hosts []libpqSettings
	for i, name := range names {
		if addresses[i] != "" {
			if _, err := netip.ParseAddr(addresses[i]); err != nil {
				return nil, wrongSetting("hostaddr", "must have numeric addresses")
			}
			if name == "" || filepath.IsAbs(name) {
				name = addresses[i]
			}
		}
		host := maps.Clone(s)
		host["host"], host["hostaddr"], host["port"] = name, addresses[i], ports[i%len(ports)]
		hosts = append(hosts, host)
	}
	return hosts, nil
}

// config is for the settings of one host.
func (s libpqSettings) config() (*pgconn.Config, error) {
	config, err := pgconn.ParseConfig(s.url())
	if err == nil && config.Database == "" {
		// The database is named after the user, in the password file too.
		s["dbname"] = config.User
		config, err = pgconn.ParseConfig(s.url())
	}
	if err != nil {
		return nil, settingsError(err)
	}
	maps.DeleteFunc(config.RuntimeParams, func(keyword, value string) bool {
		isDefault := (keyword == "datestyle" || keyword == "timezone" || keyword == "geqo") && strings.EqualFold(value, "default")
		return isDefault || libpqKeywords[keyword].local
	})
	config.RuntimeParams["application_name"] = cmp.Or(s["application_name"], s["fallback_application_name"], "pprc")
	config.ConnectTimeout = cmp.Or(config.ConnectTimeout, connectTimeout)
	if address := s["hostaddr"]; address != "" {
		config.LookupFunc = func(context.Context, string) ([]string, error) { return []string{address}, nil }
	}
	if err := s.restrictTLS(config.TLSConfig); err != nil {
		return nil, err
	}
	for _, fallback := range config.Fallbacks {
		if err := s.restrictTLS(fallback.TLSConfig); err != nil {
			return nil, err
		}
	}
	return config, nil
}

// url returns s for the driver, in whose URLs a plus sign is not a space.
func (s libpqSettings) url() string {
	query := url.Values{}
	for keyword, value := range s {
		query.Set(keyword, value)
	}
	return "postgres:///?" + strings.ReplaceAll(query.Encode(), "+", "%20")
}
