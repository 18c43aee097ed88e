// Package pgtest gives tests a PostgreSQL server of their own on loopback: a fake that
// needs nothing installed, or a real cluster with PostGIS.
package pgtest

import (
	"fmt"
	"net"
	"os"
	"strings"
	"sync"
	"testing"

	"github.com/jackc/pgx/v5/pgproto3"
	"github.com/stretchr/testify/require"
)

// Password is that of every URL of this package.
const Password = "hunter2"

func urlOf(address net.Addr) string {
	return fmt.Sprintf("postgres://ann:%s@%s/postgres", Password, address)
}

// Isolate hides the developer's own PG* variables from the test and its children.
func Isolate(t testing.TB) {
	for _, variable := range os.Environ() {
		if name, _, _ := strings.Cut(variable, "="); strings.HasPrefix(name, "PG") {
			t.Setenv(name, "")
		}
	}
}

// An Ending is what a fake does after its rows.
type Ending int

// The endings.
const (
	Complete Ending = iota
	// Fail reports an error that quotes the last row.
	Fail
	// Cut closes the connection, between two messages.
	Cut
	// Stall sends no more.
	Stall
)

// An Answer is a fake's reply to any query. Its columns are text.
type Answer struct {
	// Rows have commas between their values. The first names the columns.
	Rows   []string
	Ending Ending
}

// A Fake speaks just enough of the protocol to answer one query on each connection.
type Fake struct {
	URL string

	mutex            sync.Mutex
	answer           Answer
	queries, cancels int
}

// NewFake starts a Fake, which stops with the test.
func NewFake(t testing.TB, answer Answer) *Fake {
	t.Helper()
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	require.NoError(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	f := &Fake{URL: urlOf(listener.Addr()) + "?sslmode=disable", answer: answer}
	go func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			go f.serve(conn)
		}
	}()
	return f
}

// Set changes the answer for later connections.
func (f *Fake) Set(answer Answer) { f.locked(func() { f.answer = answer }) }

// Queries returns how many queries have begun to run.
func (f *Fake) Queries() (n int) {
	f.locked(func() { n = f.queries })
	return n
}

// Cancels returns how many requests to cancel have come.
func (f *Fake) Cancels() (n int) {
	f.locked(func() { n = f.cancels })
	return n
}

func (f *Fake) locked(do func()) {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	do()
}

func (f *Fake) serve(conn net.Conn) {
	defer func() { _ = conn.Close() }()
	backend, ready := pgproto3.NewBackend(conn, conn), &pgproto3.ReadyForQuery{TxStatus: 'T'}
	first, _ := backend.ReceiveStartupMessage()
	if _, ok := first.(*pgproto3.CancelRequest); ok {
		f.locked(func() { f.cancels++ })
		return
	}
	var answer Answer
	f.locked(func() { answer = f.answer })
	backend.Send(&pgproto3.AuthenticationOk{})
	backend.Send(&pgproto3.BackendKeyData{ProcessID: 1, SecretKey: []byte("1234")})
	backend.Send(ready)
	for backend.Flush() == nil {
		switch message, _ := backend.Receive(); message.(type) {
		case nil, *pgproto3.Terminate:
			return
		case *pgproto3.Query, *pgproto3.Sync:
			if ready != nil {
				backend.Send(ready)
			}
		case *pgproto3.Describe:
			var description pgproto3.RowDescription
			for name := range strings.SplitSeq(answer.Rows[0], ",") {
				description.Fields = append(description.Fields, pgproto3.FieldDescription{Name: []byte(name)})
			}
			backend.Send(&description)
		case *pgproto3.Execute:
			f.locked(func() { f.queries++ })
			answer.send(backend)
			switch answer.Ending {
			case Cut:
				_, _ = backend.Receive() // The Sync: to leave it unread would reset the connection.
				_ = backend.Flush()
				return
			case Stall:
				ready = nil
			}
		}
	}
}

func (a Answer) send(backend *pgproto3.Backend) {
	for _, line := range a.Rows[1:] {
		var row pgproto3.DataRow
		for value := range strings.SplitSeq(line, ",") {
			row.Values = append(row.Values, []byte(value))
		}
		backend.Send(&row)
	}
	switch a.Ending {
	case Complete:
		backend.Send(&pgproto3.CommandComplete{CommandTag: []byte("SELECT")})
	case Fail:
		backend.Send(&pgproto3.ErrorResponse{Severity: "ERROR", Code: "22P02", Message: a.Rows[len(a.Rows)-1]})
	}
}
