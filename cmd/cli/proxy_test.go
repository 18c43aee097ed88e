//go:build unix

package cli

import (
	"encoding/base64"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/pprc-go/pprc/internal/testing/fedtest"
)

// startProxy returns the address of a proxy that alone knows where name leads.
func startProxy(t *testing.T, login, name, address string) string {
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Proxy-Authorization") != "Basic "+base64.StdEncoding.EncodeToString([]byte(login)) {
			w.WriteHeader(http.StatusProxyAuthRequired)
			return
		}
		server, err := net.Dial("tcp", address)
		if !assert.NoError(t, err) {
			return
		}
		defer func() { _ = server.Close() }()
		assert.Equal(t, "CONNECT "+name, r.Method+" "+r.RequestURI)
		caller, _, err := http.NewResponseController(w).Hijack()
		if !assert.NoError(t, err) {
			return
		}
		defer func() { _ = caller.Close() }()
		_, _ = io.WriteString(caller, "HTTP/1.1 200 OK\r\n\r\n")
		go func() { _, _ = io.Copy(caller, server) }()
		_, _ = io.Copy(server, caller)
	}))
	t.Cleanup(proxy.Close)
	return proxy.Listener.Addr().String()
}

func TestQueryThroughAProxy(t *testing.T) {
	p := newPair(t)
	const name = "hub.invalid:7400"
	address, dir := p.Relay(fedtest.Aggregator).Address(), p.copyFolder()
	putFile(t, dir, strings.Replace(fileIn(t, dir), address, name, 1))
	proxy := startProxy(t, "ann:s3cret/", name, address)
	query := func(password string) *fedtest.Process {
		return fedtest.Program("env").Start(t, "HTTPS_PROXY=http://ann:"+password+"@"+proxy, "NO_PROXY=", "no_proxy=",
			"pprc", "query", "--json", "--insecure-backend", "--dir", dir, square.Flag())
	}
	p.right(query("s3cret%2F"))
	for password, cause := range map[string]string{"s3cret": "407 Proxy Authentication", "s3cret/": "percent-encoded"} {
		refused := query(password)
		refused.Fails(1, "HTTPS_PROXY", cause)
		assert.NotContains(t, refused.Stderr(), "s3cret")
	}
}
