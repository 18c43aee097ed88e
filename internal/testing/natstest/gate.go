package natstest

import (
	"bytes"
	"io"
	"net"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"
)

// A Gate passes one client on to a server, and holds back all that the client
// sends from a marker on.
type Gate struct {
	URL string
	// Reached is closed at the marker.
	Reached chan struct{}
	// Open lets the rest through.
	Open func()
}

// NewGate returns a Gate to s.
func NewGate(t testing.TB, s Server, marker string) *Gate {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	opened := make(chan struct{})
	g := &Gate{
		URL:     "nats://" + listener.Addr().String(),
		Reached: make(chan struct{}),
		Open:    sync.OnceFunc(func() { close(opened) }),
	}
	t.Cleanup(func() {
		g.Open()
		_ = listener.Close()
	})
	go func() {
		client, err := listener.Accept()
		if err != nil {
			return
		}
		defer func() { _ = client.Close() }()
		broker, err := net.Dial("tcp", s.Addr().String())
		if err != nil {
			return
		}
		defer func() { _ = broker.Close() }()
		go func() { _, _ = io.Copy(client, broker) }()
		var seen []byte
		for block := make([]byte, 4096); ; {
			n, err := client.Read(block)
			if err != nil {
				return
			}
			seen = append(seen, block[:n]...)
			if bytes.Contains(seen, []byte(marker)) {
				close(g.Reached)
				<-opened
				_, _ = io.Copy(broker, io.MultiReader(bytes.NewReader(block[:n]), client))
				return
			}
			_, _ = broker.Write(block[:n])
		}
	}()
	return g
}
