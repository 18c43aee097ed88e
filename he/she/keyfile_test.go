package she

import (
	"bytes"
	"context"
	"os"
	"path/filepath"
	"runtime"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/he"
)

func goldenKeyFile(tb testing.TB) []byte {
	data, err := os.ReadFile(keyPath("testdata", paperPrimeBits))
	require.NoError(tb, err)
	return data
}

func TestGoldenKeyFile(t *testing.T) {
	pq, ok := parsePrimes(goldenKeyFile(t), paperPrimeBits)
	require.True(t, ok)
	require.Equal(t, goldenKeyFile(t), pq.marshal())
	require.True(t, pq.p.ProbablyPrime(0) && pq.q.ProbablyPrime(0))
}

func TestRacingCallersKeepOneKey(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "keys")
	var found [4]primes
	var wg sync.WaitGroup
	for i := range found {
		wg.Go(func() {
			var err error
			found[i], err = obtainPrimes(t.Context(), dir, minPrimeBits)
			assert.NoError(t, err)
		})
	}
	wg.Wait()
	kept := newRig(t, Backend{KeyDir: dir, PrimeBits: minPrimeBits}, he.Circuit{}).key.primes
	require.True(t, kept.p.ProbablyPrime(20) && kept.q.ProbablyPrime(20))
	for _, pq := range found {
		require.Equal(t, kept.marshal(), pq.marshal())
	}
	files, err := os.ReadDir(dir)
	require.NoError(t, err)
	require.Len(t, files, 1)
	if runtime.GOOS == "windows" {
		return
	}
	for path, mode := range map[string]os.FileMode{dir: 0o700, keyPath(dir, minPrimeBits): 0o600} {
		info, err := os.Stat(path)
		require.NoError(t, err)
		require.Equal(t, mode, info.Mode().Perm())
	}
}

func TestDamagedKeyFileIsReportedAndKept(t *testing.T) {
	golden := goldenKeyFile(t)
	for name, data := range map[string][]byte{
		"empty":   {},
		"cut":     golden[:len(golden)/2],
		"digit":   bytes.Replace(golden, []byte("7"), []byte("9"), 1),
		"version": bytes.Replace(golden, []byte("v1"), []byte("v2"), 1),
	} {
		dir := t.TempDir()
		path := keyPath(dir, paperPrimeBits)
		require.NoError(t, os.WriteFile(path, data, 0o600))
		_, err := obtainPrimes(t.Context(), dir, paperPrimeBits)
		require.ErrorContains(t, err, path, name)
		after, err := os.ReadFile(path)
		require.NoError(t, err)
		require.Equal(t, data, after, name)
	}
}

func TestCancelledSearchKeepsNothing(t *testing.T) {
	ctx, cancel := context.WithTimeout(t.Context(), time.Millisecond)
	defer cancel()
	dir := t.TempDir()
	_, err := obtainPrimes(ctx, dir, paperPrimeBits)
	require.ErrorIs(t, err, context.DeadlineExceeded)
	require.NoFileExists(t, keyPath(dir, paperPrimeBits))
}

func FuzzKeyFile(f *testing.F) {
	f.Add(goldenKeyFile(f))
	f.Fuzz(func(t *testing.T, data []byte) {
		if pq, ok := parsePrimes(data, paperPrimeBits); ok {
			require.Equal(t, 2*paperPrimeBits, mul(pq.p, pq.q).BitLen())
			require.Equal(t, data, pq.marshal())
		}
	})
}
