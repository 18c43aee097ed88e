// Package pgurl tells PostgreSQL URLs from the names of files, and hides their passwords.
package pgurl

import (
	"os"
	"regexp"
	"strings"
)

// Is reports whether path is a PostgreSQL URL, and so no file.
func Is(path string) bool {
	return strings.HasPrefix(path, "postgres://") || strings.HasPrefix(path, "postgresql://")
}

var (
	// anyScheme also matches one that is misspelt, or lacks a colon or a slash.
	anyScheme   = regexp.MustCompile(`^\s*(?:jdbc:)?[\w+.-]+(?::/+|//)`)
	hostAndPort = regexp.MustCompile(`^(?:(?:\[[^]]*]|[^:/?,]*)(?::\d*)?(?:,|$|[/?].*$))+`)
	// plainParameters matches the start of a URL's query, as far as it is known to hold no secret.
	plainParameters = regexp.MustCompile(`^\?(?:(?:host|port|dbname|user|service|sslmode)=[^&?;\s]*(?:&|$))*`)
	passwordKey     = regexp.MustCompile(`(?i)(?:password|passwd|pwd)\s*=`)
)

// Name returns path as messages may show it. A file keeps its name. Anything else may
// be a URL, perhaps a mistyped one, and has *** for whatever could be a password.
func Name(path string) string {
	const mask = "***"
	if !Is(path) {
		if _, err := os.Lstat(path); err == nil {
			return path
		}
	}
	scheme := anyScheme.FindString(path)
	rest := path[len(scheme):]
	end := len(rest) // of what is shown
	if key := passwordKey.FindStringIndex(rest); key != nil {
		end = key[1]
	}
	colon, at := strings.IndexByte(rest, ':'), strings.LastIndexByte(rest, '@')
	if query := strings.IndexByte(rest, '?'); query >= 0 && scheme != "" {
		end = min(end, query+len(plainParameters.FindString(rest[query:])))
	}
	// What stands in a port's place and is none may be a password whose host was left out.
	if colon >= 0 && at < 0 && scheme != "" && hostAndPort.FindString(rest) != rest {
		end = min(end, colon+1)
	}
	shown := rest[:end]
	if colon >= 0 && colon < min(at, end) {
		shown = rest[:colon+1]
		if at < end {
			shown += mask + rest[at:end]
		}
	}
	if end < len(rest) {
		shown += mask
	}
	return scheme + shown
}

// HasStrayAt reports whether a URL has an @ that does not clearly end its user and
// password. A part of the password might then be taken for a host, and be sent to a resolver.
func HasStrayAt(url string) bool {
	_, rest, _ := strings.Cut(url, "://")
	at := strings.LastIndexByte(rest, '@')
	return at >= 0 && strings.ContainsAny(rest[:at], "@/?")
}
