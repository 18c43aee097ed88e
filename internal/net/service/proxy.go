package service

import (
	"bufio"
	"cmp"
	"context"
	"crypto/tls"
	"encoding/base64"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"

	"golang.org/x/net/http/httpproxy"
	"google.golang.org/grpc/codes"
)

// The errors of this file reach logs and other parties, so they quote neither the proxy's URL,
// which may have a password, nor its reply, which may repeat it.
var (
	errProxyURL = fail(codes.FailedPrecondition, "the caller's HTTPS_PROXY is not of the form "+
		"http[s]://[USER:PASSWORD@]HOST[:PORT], with any special characters percent-encoded")
	errProxyReply = fail(codes.Unavailable, "the caller's HTTPS_PROXY gave no HTTP reply")
)

var proxyPorts = map[string]string{"http": "80", "https": "443"}

// proxyFor returns the proxy that env names for address, or nil. Loopback never has one.
func proxyFor(env *httpproxy.Config, address string) (*url.URL, *Error) {
	// Package httpproxy would go round a proxy whose URL is malformed, so it only judges NO_PROXY.
	exceptions := httpproxy.Config{HTTPSProxy: "proxy", NoProxy: env.NoProxy}
	needed, _ := exceptions.ProxyFunc()(&url.URL{Scheme: "https", Host: address}) // Only "http" can fail.
	text := env.HTTPSProxy
	if text == "" || needed == nil {
		return nil, nil
	}
	if !strings.Contains(text, "://") {
		text = "http://" + text
	}
	// A password with a bare /, ? or # ends the host early, and part of it would pass for the port.
	u, err := url.Parse(text)
	if err != nil || proxyPorts[u.Scheme] == "" || u.Hostname() == "" ||
		strings.Trim(u.Path, "/")+u.RawQuery+u.Fragment != "" {
		return nil, errProxyURL
	}
	u.Host = net.JoinHostPort(u.Hostname(), cmp.Or(u.Port(), proxyPorts[u.Scheme]))
	return u, nil
}

// tunnel reaches address by HTTP CONNECT. Only the proxy resolves the name.
func tunnel(ctx context.Context, proxy *url.URL, address string) (net.Conn, *Error) {
	dial := new(net.Dialer).DialContext
	if proxy.Scheme == "https" {
		dial = new(tls.Dialer).DialContext
	}
	conn, err := dial(ctx, "tcp", proxy.Host)
	if err != nil {
		return nil, fail(codes.Unavailable, "the caller's HTTPS_PROXY cannot be reached: %v", err)
	}
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	if failure := askProxy(conn, proxy.User, address); failure != nil {
		_ = conn.Close()
		return nil, failure
	}
	return conn, nil
}

func askProxy(conn net.Conn, login *url.Userinfo, address string) *Error {
	request := &http.Request{Method: http.MethodConnect, URL: &url.URL{Host: address}, Header: http.Header{}}
	if login != nil {
		password, _ := login.Password()
		request.Header.Set("Proxy-Authorization",
			"Basic "+base64.StdEncoding.EncodeToString([]byte(login.Username()+":"+password)))
	}
	if request.Write(conn) != nil {
		return errProxyReply
	}
	// The buffer takes nothing of the peer's, as in TLS the client speaks first.
	const longestReply = 64 << 10
	head := bufio.NewReader(io.LimitReader(conn, longestReply))
	reply, err := http.ReadResponse(head, request) // Its body is the tunnel, and stays open.
	if err != nil {
		return errProxyReply
	}
	code := codes.FailedPrecondition
	switch reply.StatusCode / 100 {
	case 2:
		return nil
	case 5:
		code = codes.Unavailable
	}
	return fail(code, "the caller's HTTPS_PROXY did not connect to it: %d %s",
		reply.StatusCode, http.StatusText(reply.StatusCode))
}
