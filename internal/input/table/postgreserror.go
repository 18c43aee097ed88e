package table

import (
	"errors"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"
)

// A DatabaseError is a failure to connect or to query. It never shows a password. It
// wraps nothing, so that a cut connection cannot pass for io.EOF.
type DatabaseError struct {
	// Cause and Hint show no record. Detail may.
	Cause, Detail, Hint string
}

func (e *DatabaseError) Error() string { return strings.TrimSuffix(e.Cause+": "+e.Detail, ": ") }

var errBadURL = &DatabaseError{
	Cause: "the URL cannot be parsed",
	Hint: "write postgres://USER@HOST:PORT/DATABASE, and put the password into ~/.pgpass or PGPASSWORD; " +
		"within a name or a password write @ / ? & % and space as %40 %2F %3F %26 %25 and %20",
}

const wrongSettings = "the connection's settings are wrong: "

// settingsError leaves out the URL, and the pieces of it that the driver's parser quotes.
func settingsError(err error) error {
	parsing, ok := errors.AsType[*pgconn.ParseConfigError](err)
	if !ok {
		return errBadURL
	}
	bare := *parsing
	bare.ConnString = ""
	_, cause, _ := strings.Cut(bare.Error(), ": ")
	if strings.HasPrefix(cause, "failed to parse as URL") {
		return errBadURL
	}
	return &DatabaseError{Cause: wrongSettings + cause}
}

func connectError(err error) error {
	const undefinedObject, invalidName = "42704", "42602"
	cause := err.Error()
	if refusal, ok := errors.AsType[*pgconn.PgError](err); ok {
		// The parameter's name may be the end of a password that has an & in it.
		cause = refusal.Message
		if refusal.Code == undefinedObject || refusal.Code == invalidName {
			cause = "the server does not know a parameter of the URL, or of PGOPTIONS"
		}
	} else if inner := errors.Unwrap(err); inner != nil {
		// There is a line for each attempt, with and without TLS.
		lines := strings.Split(inner.Error(), "\n")
		cause = lines[len(lines)-1]
	}
	return &DatabaseError{Cause: "cannot connect: " + cause}
}

// statementError is for a query that has not yet run, so that the server can quote no record.
func statementError(err error) error {
	if refusal, ok := errors.AsType[*pgconn.PgError](err); ok {
		return &DatabaseError{Cause: "the database refuses `SQL`: " + refusal.Message, Hint: refusal.Hint}
	}
	return queryError(err)
}

// sqlStates explains common failures to a log that may not have the server's own words.
var sqlStates = map[string]string{
	"22012": "division by zero",
	"22P02": "a value does not fit its type",
	"25006": "the transaction is read-only",
	"40001": "a conflict with another transaction, or with replication",
	"42501": "permission denied",
	"57014": "cancelled, or out of time",
	"57P01": "the server ended the session",
}

func queryError(err error) error {
	failure, ok := errors.AsType[*pgconn.PgError](err)
	if !ok {
		return &DatabaseError{Cause: "the connection broke off before the last row", Detail: err.Error()}
	}
	cause := "the query failed with SQLSTATE " + failure.Code
	if meaning, ok := sqlStates[failure.Code]; ok {
		cause += " (" + meaning + ")"
	}
	return &DatabaseError{Cause: cause, Detail: fmt.Sprintf("%.300s", failure.Message)}
}
