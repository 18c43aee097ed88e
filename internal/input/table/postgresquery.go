package table

import (
	"bufio"
	"context"
	"io"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
)

const (
	// hangUpTimeout is how long the server has to take note that a query is cancelled.
	hangUpTimeout = 2 * time.Second

	// begin fixes how values are printed. It leaves alone what the query means: the time
	// zone, and the order of day and month in its dates. The name of an encoding completes it.
	begin = `BEGIN READ ONLY; SET LOCAL DateStyle = ISO; SET LOCAL extra_float_digits = 3;
		SET LOCAL bytea_output = hex; SET LOCAL client_encoding = `
	// noEncoding is that of a database which stores any bytes as text.
	noEncoding = "SQL_ASCII"
)

// A query is one statement, parsed in a read-only transaction on a connection of its own.
type query struct {
	conn    *pgconn.PgConn
	columns []pgconn.FieldDescription
	// unchecked is set if text may not be UTF-8. The server's own check would end the query at
	// such a value, even in a column that is not used.
	unchecked bool
}

func prepareQuery(ctx context.Context, url, sql string) (*query, error) {
	conn, err := connect(ctx, url)
	if err != nil {
		return nil, err
	}
	q := &query{conn: conn}
	if err := q.prepare(ctx, sql); err != nil {
		q.hangUp(ctx)
		return nil, err
	}
	return q, nil
}

func (q *query) prepare(ctx context.Context, sql string) error {
	encoding := "UTF8"
	q.unchecked = q.conn.ParameterStatus("server_encoding") == noEncoding
	if q.unchecked {
		encoding = noEncoding
	}
	if err := q.conn.Exec(ctx, begin+encoding).Close(); err != nil {
		return queryError(err)
	}
	// The server prepares only a single statement, so none can end the transaction before another.
	statement, err := q.conn.Prepare(ctx, "", sql, nil)
	if err != nil {
		return statementError(err)
	}
	q.columns = statement.Fields
	if len(q.columns) == 0 {
		return &DatabaseError{Cause: "`SQL` returns no columns", Hint: "give one SELECT statement"}
	}
	return nil
}

// copyTo runs the query, and writes its rows as appendRow does. It returns nil only if
// the server says that there are no more. If w fails, the query goes on until hangUp.
func (q *query) copyTo(ctx context.Context, w io.Writer) error {
	out := bufio.NewWriterSize(w, spoolBuffer)
	result := q.conn.ExecPrepared(ctx, "", nil, nil, nil)
	for result.NextRow() {
		if _, err := out.Write(appendRow(out.AvailableBuffer(), result.Values())); err != nil {
			return err
		}
	}
	if _, err := result.Close(); err != nil {
		return queryError(err)
	}
	return out.Flush()
}

// hangUp cancels what still runs, and ends the session and with it the transaction.
func (q *query) hangUp(ctx context.Context) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), hangUpTimeout)
	defer cancel()
	// These fail only on a connection that is lost already.
	if q.conn.IsBusy() {
		_ = q.conn.CancelRequest(ctx)
	}
	_ = q.conn.Close(ctx)
	// A read that was interrupted has left the driver to cancel and close in the background.
	select {
	case <-q.conn.CleanupDone():
	case <-ctx.Done():
	}
}
