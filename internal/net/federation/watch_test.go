package federation

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/base/atomicfile"
	"github.com/pprc-go/pprc/internal/settings"
)

// watched is the folder of the holders a and b, hub and eve, as a sees it.
type watched struct {
	*Watcher
	t       *testing.T
	dir     string
	ids     map[string]Identity
	clock   time.Time
	changes int
}

func newWatched(t *testing.T) *watched {
	w := &watched{t: t, dir: t.TempDir(), ids: map[string]Identity{}}
	f := memberless()
	f.Members = []Member{
		{Name: "hub", Role: Aggregator, Address: "127.0.0.1:1"}, {Name: "eve", Role: User},
		{Name: "a", Role: Holder, Address: "127.0.0.1:2"}, {Name: "b", Role: Holder, Address: "127.0.0.1:3"},
	}
	for i, m := range f.Members {
		w.ids[m.Name] = NewIdentity()
		f.Members[i].PublicKey = w.ids[m.Name].Public()
	}
	require.NoError(t, Create(t.Context(), w.dir, f, w.ids))
	party, err := Join(Login{Dir: w.dir, Name: "a"}, Holder)
	require.NoError(t, err)
	w.Watcher = party.Watch(func(_, _ State) { w.changes++ })
	w.now = func() time.Time { return w.clock }
	require.Same(t, party, w.State().Party)
	return w
}

func (w *watched) admits(id Identity) bool {
	_, err := w.State().Party.Peer(tls.ConnectionState{
		PeerCertificates: []*x509.Certificate{{PublicKey: id.key.Public()}},
	})
	return err == nil
}

func (w *watched) text() []byte {
	data, err := os.ReadFile(Path(w.dir))
	require.NoError(w.t, err)
	return data
}

// rekeyed returns the file with a new key for a member, which leaves its size as it is.
func (w *watched) rekeyed(name string) []byte {
	old := w.ids[name]
	w.ids[name] = NewIdentity()
	return bytes.Replace(w.text(), []byte(old.Public().String()), []byte(w.ids[name].Public().String()), 1)
}

func (w *watched) edit(change func(*File)) {
	_, err := Edit(w.t.Context(), w.dir, settings.Plugins{}, func(f *File) error { change(f); return nil })
	require.NoError(w.t, err)
}

func (w *watched) settle() {
	w.State()
	w.clock = w.clock.Add(2 * timeResolution)
	w.State()
	require.True(w.t, w.trusted)
}

func TestWatcherSeesEveryKindOfWrite(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("needs links, and the time of a change of status")
	}
	w := newWatched(t)
	path, target := Path(w.dir), filepath.Join(t.TempDir(), "kept.toml")
	for _, c := range []struct {
		name  string
		write func([]byte)
	}{
		{"by a rename", func(data []byte) { require.NoError(t, atomicfile.Replace(path, data, 0o644)) }},
		{"by a link", func(data []byte) {
			require.NoError(t, os.WriteFile(target, data, 0o644))
			require.NoError(t, os.Remove(path))
			require.NoError(t, os.Symlink(target, path))
		}},
		{"behind the link", func(data []byte) { require.NoError(t, atomicfile.Replace(target, data, 0o644)) }},
		{"in place, with the old time", func(data []byte) {
			info, err := os.Stat(path)
			require.NoError(t, err)
			time.Sleep(20 * time.Millisecond) // The system's clock must move, as the test's has.
			require.NoError(t, os.WriteFile(path, data, 0o644))
			require.NoError(t, os.Chtimes(path, time.Time{}, info.ModTime()))
		}},
	} {
		w.settle()
		old := w.ids["eve"]
		c.write(w.rekeyed("eve"))
		assert.False(t, w.admits(old), c.name)
		assert.True(t, w.admits(w.ids["eve"]), c.name)
	}
	assert.Equal(t, 4, w.changes)
}

func TestWatcherSeesAWriteThatLeavesTheStamp(t *testing.T) {
	w := newWatched(t)
	for _, wait := range []time.Duration{0, time.Hour} {
		old := w.ids["eve"]
		require.NoError(t, os.WriteFile(Path(w.dir), w.rekeyed("eve"), 0o644))
		var err error
		w.stamp, err = stampOf(Path(w.dir))
		require.NoError(t, err)
		w.clock = w.clock.Add(wait)
		assert.False(t, w.admits(old), wait)
	}
}

func TestWatcherKeepsTheListThroughFaults(t *testing.T) {
	w := newWatched(t)
	path, good := Path(w.dir), w.text()
	for i, c := range []struct {
		damage func() error
		cause  string
	}{
		{func() error { return os.WriteFile(path, []byte("version = "), 0o644) }, "toml"},
		{func() error { return os.Truncate(path, 0) }, "format version 0"},
		{func() error { return os.Remove(path) }, path},
		{func() error { return os.Mkdir(path, 0o700) }, "not a regular file"},
	} {
		require.NoError(t, c.damage())
		assert.ErrorContains(t, w.State().Fault, c.cause)
		assert.True(t, w.admits(w.ids["eve"]))
		assert.Equal(t, i+1, w.changes)
	}
	require.NoError(t, os.Remove(path))
	require.NoError(t, os.WriteFile(path, good, 0o644))
	assert.NoError(t, w.State().Fault)
}

func TestWatcherKeepsTheTerms(t *testing.T) {
	w := newWatched(t)
	first, good, c := w.State().Party, w.text(), NewIdentity()
	w.edit(func(f *File) {
		f.Version, f.Settings.Predicate, f.Policy.MaxBoxes = 1, settings.Digits, 9
		f.Members = append(slices.DeleteFunc(f.Members, func(m Member) bool { return m.Name == "b" || m.Name == "eve" }),
			Member{Name: "c", Role: Holder, Address: "127.0.0.1:4", PublicKey: c.Public()},
			Member{Name: "b", Role: User, PublicKey: NewIdentity().Public()})
	})
	now := w.State()
	assert.ErrorContains(t, now.Restart, "holders.c")
	assert.True(t, now.Party.File.Rounds().Guarded)
	assert.Equal(t, 1, now.Party.File.Policy.MaxBoxes)
	assert.Equal(t, first.Charter(), now.Party.Charter())
	for name, id := range map[string]Identity{"eve": w.ids["eve"], "b": w.ids["b"], "c": c} {
		assert.False(t, w.admits(id), name)
	}

	require.NoError(t, os.WriteFile(Path(w.dir), good, 0o644))
	assert.NoError(t, w.State().Restart)
	assert.Equal(t, first.File, w.State().Party.File)
	assert.True(t, w.admits(w.ids["b"]))
}

func TestWatcherWaitsForItsOwnKey(t *testing.T) {
	w := newWatched(t)
	old, before := w.ids["a"], w.text()
	require.NoError(t, os.WriteFile(Path(w.dir), w.rekeyed("a"), 0o644))
	w.settle()
	assert.ErrorContains(t, w.State().Fault, "is not the key that")
	assert.Equal(t, old.key, w.State().Party.Key())

	require.NoError(t, w.ids["a"].Write(NextIdentityPath(w.dir, "a")))
	assert.NoError(t, w.State().Fault)
	assert.Equal(t, w.ids["a"].key, w.State().Party.Key())

	require.NoError(t, os.WriteFile(Path(w.dir), before, 0o644))
	w.clock = w.clock.Add(timeResolution)
	assert.Equal(t, old.key, w.State().Party.Key())

	w.edit(func(f *File) { f.Members = slices.DeleteFunc(f.Members, func(m Member) bool { return m.Name == "a" }) })
	assert.ErrorContains(t, w.State().Fault, "no longer lists holder a")
}
