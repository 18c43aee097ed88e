package pgurl

import (
	"net/url"
	"regexp"
	"strings"
)

var (
	parts = regexp.MustCompile(`(?s)^postgres(?:ql)?://(?:([^:@/]*)(?::([^@/]*))?@)?([^/?]*)(?:/([^?]*))?(?:\?(.*))?$`)
	// server matches a host, in brackets or not, and its port.
	server = regexp.MustCompile(`(?s)^(?:\[([^]]+)]|([^:\[][^:]*)?)(?::(.*))?$`)
)

// Settings returns what a URL sets, under libpq's keywords, and whether it could be parsed.
// Several hosts, and their ports, have commas between them. The driver has such a parser too,
// but does not tell what it has read.
func Settings(address string) (settings map[string]string, ok bool) {
	part := parts.FindStringSubmatch(address)
	if part == nil || HasStrayAt(address) {
		return nil, false
	}
	var hosts, ports []string
	for text := range strings.SplitSeq(part[3], ",") {
		match := server.FindStringSubmatch(text)
		if match == nil {
			return nil, false
		}
		hosts, ports = append(hosts, match[1]+match[2]), append(ports, match[3])
	}
	settings, ok = map[string]string{}, true
	decode := func(text string) string {
		text = strings.Trim(text, " ")
		plain, err := url.PathUnescape(text)
		ok = ok && err == nil && !strings.Contains(text, " ") && !strings.Contains(plain, "\x00")
		return plain
	}
	for keyword, text := range map[string]string{
		"user": part[1], "password": part[2], "dbname": part[4],
		"host": strings.Join(hosts, ","), "port": strings.Join(ports, ","),
	} {
		if text != "" {
			settings[keyword] = decode(text)
		}
	}
	for query := part[5]; query != ""; {
		var pair string
		pair, query, _ = strings.Cut(query, "&")
		if strings.Count(pair, "=") != 1 {
			return nil, false
		}
		keyword, value, _ := strings.Cut(pair, "=")
		keyword, value = Canonical(decode(keyword), decode(value))
		settings[keyword] = value
	}
	return settings, ok
}

// Canonical returns a setting in its usual spelling, so that it replaces any other spelling of itself.
func Canonical(keyword, value string) (string, string) {
	keyword = strings.ToLower(keyword)
	switch {
	case keyword == "database":
		return "dbname", value
	case keyword == "ssl" && value == "true", keyword == "requiressl" && strings.HasPrefix(value, "1"):
		return "sslmode", "require"
	}
	return keyword, value
}
