package records

import (
	"slices"

	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/internal/input/pgurl"
)

// database returns the file of a PostgreSQL URL. Its Path shows no password. Like a
// pipe it is opened only once, so that all passes see the same rows.
func database(url string) *file {
	return &file{Source: Source{Path: pgurl.Name(url)}, url: url, pipe: true}
}

// checkQuery refuses a query that no source would run.
func checkQuery(sources []Source, sql string) error {
	if sql == "" || slices.ContainsFunc(sources, func(s Source) bool { return pgurl.Is(s.Path) }) {
		return nil
	}
	return option.Errorf("`SQL` needs a holder that is a URL starting with postgres:// or postgresql://")
}
