package fedtest

import (
	"context"
	"io"
	"net"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"
)

// holdAfter is more than a server sends before a sketch, and less than a sketch.
const holdAfter = 8 << 10

// A Relay stands at a member's address and passes TCP on to its process. The port
// is thus the test's own from start to end, however often the process restarts.
type Relay struct {
	t        testing.TB
	listener net.Listener
	target   atomic.Pointer[target]
	gate     atomic.Pointer[gate]
	bytes    atomic.Int64
	open     atomic.Int64
}

type target struct {
	address string
	// alive ends with the process.
	alive context.Context
}

type gate struct {
	reached  atomic.Bool
	released chan struct{}
}

func newRelay(t testing.TB) *Relay {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	r := &Relay{t: t, listener: listener}
	go func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			r.open.Add(1)
			go r.pass(conn)
		}
	}()
	return r
}

// Address is what the federation file lists.
func (r *Relay) Address() string { return r.listener.Addr().String() }

func (r *Relay) forwardTo(address string, p *Process) {
	alive, died := context.WithCancel(context.Background())
	go func() {
		<-p.exited
		died()
	}()
	r.target.Store(&target{address, alive})
}

func (r *Relay) pass(caller net.Conn) {
	defer r.open.Add(-1)
	defer func() { _ = caller.Close() }()
	to := r.target.Load()
	if to == nil {
		return
	}
	// Once the process is dead this fails, and never reaches the port's next owner.
	server, err := new(net.Dialer).DialContext(to.alive, "tcp", to.address)
	if err != nil {
		return
	}
	defer func() { _ = server.Close() }()
	var wg sync.WaitGroup
	defer wg.Wait()
	wg.Go(func() {
		n, _ := io.Copy(server, caller)
		r.bytes.Add(n)
		_ = server.(*net.TCPConn).CloseWrite()
	})
	defer func() { _ = caller.(*net.TCPConn).CloseWrite() }()
	n, err := io.CopyN(caller, server, holdAfter)
	if r.bytes.Add(n); err != nil {
		return
	}
	if g := r.gate.Load(); g != nil {
		g.reached.Store(true)
		select {
		case <-g.released:
		case <-to.alive.Done():
			return
		}
	}
	n, _ = io.Copy(caller, server)
	r.bytes.Add(n)
}

// Hold calls start, and returns once the member is part of the way through sending
// a sketch. The rest waits for release, and is lost if the member exits first.
func (r *Relay) Hold(start func()) (release func()) {
	r.t.Helper()
	g := &gate{released: make(chan struct{})}
	r.gate.Store(g)
	defer r.gate.Store(nil)
	start()
	Await(r.t, "a sketch to hold", g.reached.Load)
	return func() { close(g.released) }
}

// take waits for all connections to close, and returns their bytes in both
// directions since the last call.
func (r *Relay) take() int64 {
	Await(r.t, "connections to close", func() bool { return r.open.Load() == 0 })
	return r.bytes.Swap(0)
}
