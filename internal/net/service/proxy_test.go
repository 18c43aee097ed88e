package service

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"golang.org/x/net/http/httpproxy"
)

func TestWhichProxy(t *testing.T) {
	const hub = "hub.a.invalid:7400"
	for _, c := range []struct{ proxy, except, address, want string }{
		{"", "", hub, "none"},
		{"p.invalid:3128", "b.invalid", hub, "http://p.invalid:3128"},
		{"https://u:pw@p.invalid/", "", hub, "https://u:pw@p.invalid:443/"},
		{"p.invalid", "b.invalid,.a.invalid", hub, "none"},
		{"p.invalid", "", "127.0.0.1:7400", "none"},
		{"socks5://p.invalid", "", hub, "error"},
		{"http://u:12/34@p.invalid", "", hub, "error"},
		{"http://u:12#34@p.invalid", "", hub, "error"},
		{"http://u:%zz@p.invalid", "", hub, "error"},
	} {
		got := "none"
		if u, failure := proxyFor(&httpproxy.Config{HTTPSProxy: c.proxy, NoProxy: c.except}, c.address); failure != nil {
			got = "error"
		} else if u != nil {
			got = u.String()
		}
		assert.Equal(t, c.want, got, "%+v", c)
	}
}
