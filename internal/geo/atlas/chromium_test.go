package atlas

import (
	"bufio"
	"bytes"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// A browser is one tab of headless Chromium, driven through the DevTools protocol on a pair of pipes.
type browser struct {
	to, from *os.File
	replies  *bufio.Reader
	id       int
	session  string
	// requests are the addresses asked for since the last page was opened, and problems what the console has said.
	requests, problems []string
}

type params map[string]any

func startBrowser(t *testing.T) *browser {
	if os.Getenv("PPRC_BROWSER") == "" {
		t.Skip("set PPRC_BROWSER=1 to test in Chromium")
	}
	itsIn, to, err := os.Pipe()
	require.NoError(t, err)
	from, itsOut, err := os.Pipe()
	require.NoError(t, err)
	// The sandbox does not start as root, or in most containers. No name resolves, so nothing leaves the machine.
	cmd := exec.Command("chromium", "--headless", "--no-sandbox", "--disable-gpu", "--disable-dev-shm-usage",
		"--disable-background-networking", "--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND",
		"--remote-debugging-pipe", "--hide-scrollbars", "--user-data-dir="+t.TempDir())
	cmd.ExtraFiles = []*os.File{itsIn, itsOut}
	// Its children share this pipe, so Wait returns once they too have left the directory.
	cmd.Stderr = new(bytes.Buffer)
	require.NoError(t, cmd.Start())
	_, _ = itsIn.Close(), itsOut.Close()
	t.Cleanup(func() {
		_ = to.Close() // Chromium quits when its input ends.
		defer time.AfterFunc(10*time.Second, func() { _ = cmd.Process.Kill() }).Stop()
		_, _ = cmd.Wait(), from.Close()
	})
	b := &browser{to: to, from: from, replies: bufio.NewReader(from)}
	target := b.call(t, "Target.createTarget", params{"url": "about:blank"}).TargetID
	b.session = b.call(t, "Target.attachToTarget", params{"targetId": target, "flatten": true}).SessionID
	for _, domain := range []string{"Page", "Network", "Log"} {
		b.call(t, domain+".enable", nil)
	}
	b.call(t, "Emulation.setFocusEmulationEnabled", params{"enabled": true})
	return b
}

// A result has the fields that the tests read, of whichever method.
type result struct {
	TargetID, SessionID string
	Data                []byte
	Result              struct{ Value json.RawMessage }
	ExceptionDetails    json.RawMessage
}

func (b *browser) call(t *testing.T, method string, p params) result {
	t.Helper()
	b.id++
	request := params{"id": b.id, "method": method}
	if p != nil {
		request["params"] = p
	}
	if b.session != "" {
		request["sessionId"] = b.session
	}
	line, err := json.Marshal(request)
	require.NoError(t, err)
	_, err = b.to.Write(append(line, 0))
	require.NoError(t, err)
	require.NoError(t, b.from.SetReadDeadline(time.Now().Add(2*time.Minute)))
	for {
		line, err := b.replies.ReadBytes(0)
		require.NoError(t, err, method)
		var m struct {
			ID     int
			Method string
			Error  json.RawMessage
			Result result
			Params struct{ Request, Entry struct{ URL, Text string } }
		}
		require.NoError(t, json.Unmarshal(line[:len(line)-1], &m))
		switch {
		case m.Method == "Network.requestWillBeSent":
			b.requests = append(b.requests, m.Params.Request.URL)
		case m.Method == "Log.entryAdded":
			b.problems = append(b.problems, m.Params.Entry.Text)
		case m.ID == b.id:
			require.Empty(t, string(m.Error)+string(m.Result.ExceptionDetails), method)
			return m.Result
		}
	}
}

func eval[T any](t *testing.T, b *browser, script string) (value T) {
	t.Helper()
	r := b.call(t, "Runtime.evaluate", params{"expression": script, "returnByValue": true, "awaitPromise": true})
	require.NoError(t, json.Unmarshal(r.Result.Value, &value))
	return value
}

// open shows the page from a file, and returns its address.
func (b *browser) open(t *testing.T, p Page) string {
	path := filepath.Join(t.TempDir(), "page.html")
	require.NoError(t, os.WriteFile(path, written(t, p), 0o600))
	b.requests, b.problems = nil, nil
	b.call(t, "Page.navigate", params{"url": "file://" + path})
	eval[bool](t, b, `new Promise(done =>
		document.readyState == "complete" ? done(true) : addEventListener("load", () => done(true)))`)
	return "file://" + path
}

func (b *browser) resize(t *testing.T, px int) {
	b.call(t, "Emulation.setDeviceMetricsOverride",
		params{"width": px, "height": 1000, "deviceScaleFactor": 1, "mobile": px < 600})
}

// screenshot saves a picture if PPRC_SCREENSHOTS names a directory.
func (b *browser) screenshot(t *testing.T, name string) {
	if dir := os.Getenv("PPRC_SCREENSHOTS"); dir != "" {
		png := b.call(t, "Page.captureScreenshot", nil).Data
		require.NoError(t, os.WriteFile(filepath.Join(dir, name+".png"), png, 0o600))
	}
}
