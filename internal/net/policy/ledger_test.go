package policy

import (
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/base/laplace"
)

var (
	noon     = time.Date(2026, 3, 4, 12, 0, 0, 0, time.UTC)
	tenths   = Budget{Total: laplace.Units(1), Price: laplace.Units(0.1)}
	anything = func(Receipt) error { return nil }
)

func newLedger(t *testing.T, b Budget) *Ledger {
	path := filepath.Join(t.TempDir(), "ledger.db")
	require.NoError(t, CreateLedger(path))
	require.ErrorIs(t, CreateLedger(path), fs.ErrExist)
	return open(t, path, b)
}

func open(t *testing.T, path string, b Budget) *Ledger {
	l, err := OpenLedger(path, b)
	require.NoError(t, err)
	t.Cleanup(func() { _ = l.Close() })
	return l
}

func (l *Ledger) spend(user string, now time.Time) error {
	hold, err := l.Hold(user, Ticket{}, 1, now)
	if err != nil {
		return err
	}
	defer hold.Drop()
	return hold.Charge(now, anything)
}

func (l *Ledger) charges(t *testing.T, user string) int64 {
	b, err := l.Balance(user, noon)
	require.NoError(t, err)
	return b.Charges
}

func TestConcurrentQueriesCannotOverspend(t *testing.T) {
	l := newLedger(t, tenths)
	var answered atomic.Int64
	var wg sync.WaitGroup
	for range 40 {
		wg.Go(func() {
			if l.spend("ann", noon) == nil {
				answered.Add(1)
			}
		})
	}
	wg.Wait()
	require.EqualValues(t, 10, answered.Load())
	require.NoError(t, l.Close())

	l = open(t, l.path, tenths)
	require.EqualError(t, l.spend("Ann", noon.AddDate(9, 0, 0)), "the privacy budget is spent: 0 of 1 is left and a query costs 0.1; it does not renew")
	require.NoError(t, l.spend("bob", noon))
}

func TestWhatReleasesNothingCostsNothing(t *testing.T) {
	l := newLedger(t, Budget{Total: 1, Price: 1})
	hold, err := l.Hold("ann", Ticket{}, 1, noon)
	require.NoError(t, err)
	require.ErrorIs(t, l.spend("ann", noon), ErrHeld)
	hold.Drop()
	require.Error(t, hold.Charge(noon, anything))

	hold, err = l.Hold("ann", Ticket{}, 1, noon)
	require.NoError(t, err)
	full := errors.New("no space left")
	require.ErrorIs(t, hold.Charge(noon, func(Receipt) error { return full }), full)
	require.Zero(t, l.charges(t, "ann"))
	require.NoError(t, l.spend("ann", noon))
}

func TestALedgerThatCannotGrowRefuses(t *testing.T) {
	l := newLedger(t, tenths)
	info, err := os.Stat(l.path)
	require.NoError(t, err)
	l.store.db.MaxSize = int(info.Size())
	hold, err := l.Hold("bob", dated(string(bytes.Repeat([]byte("x"), 1<<20)), noon), 1, noon)
	require.NoError(t, err)
	require.Error(t, hold.Charge(noon, func(Receipt) error { t.Error("the answer was let out"); return nil }))
	require.Error(t, l.Ready(), "the disk has room, but the same charge would fail again")
	l.store.db.MaxSize = 0
	require.NoError(t, l.Ready())
	copied, err := ReadLedger(l.path, tenths)
	require.NoError(t, err)
	require.Zero(t, copied.charges(t, "bob"))
	require.NoError(t, l.spend("ann", noon))
}

func TestRenewal(t *testing.T) {
	for text, renews := range map[string]string{
		"day": "2026-03-05T00:00:00Z", "6h": "2026-03-04T18:00:00Z", "week": "2026-03-09T00:00:00Z", "month": "2026-04-01T00:00:00Z",
	} {
		period, err := ParsePeriod(text)
		require.NoError(t, err)
		end, err := time.Parse(time.RFC3339, renews)
		require.NoError(t, err)
		l := newLedger(t, Budget{Total: 1, Price: 1, Renew: period})
		require.NoError(t, l.spend("ann", noon))
		require.ErrorContains(t, l.spend("ann", end.Add(-time.Second)), "it renews at "+renews)
		require.NoError(t, l.spend("ann", end))
		require.ErrorContains(t, l.spend("ann", noon.AddDate(-1, 0, 0)), "spent", "a clock set back renews nothing")
	}
}

// golden returns a ledger in that format, in which ann has three charges and bob has one.
func golden(t testing.TB, version string) []byte {
	packed, err := os.ReadFile("testdata/ledger-v" + version + ".db.gz")
	require.NoError(t, err)
	r, err := gzip.NewReader(bytes.NewReader(packed))
	require.NoError(t, err)
	data, err := io.ReadAll(r)
	require.NoError(t, err)
	return data
}

func written(t *testing.T, data []byte) string {
	path := filepath.Join(t.TempDir(), "ledger.db")
	require.NoError(t, os.WriteFile(path, data, 0o600))
	return path
}

func TestGoldenLedgers(t *testing.T) {
	for _, version := range []string{joinedVersion, splitVersion} {
		l := open(t, written(t, golden(t, version)), tenths)
		require.Equal(t, version == splitVersion, l.store.split)
		balance, err := l.Balance("ann", noon)
		require.NoError(t, err)
		require.Equal(t, Balance{Budget: tenths, Spent: laplace.Units(0.3), Charges: 3}, balance)
		require.EqualValues(t, 1, l.charges(t, "bob"))
	}
}

func TestDamageNeverResetsABudget(t *testing.T) {
	for _, version := range []string{joinedVersion, splitVersion} {
		t.Run(version, func(t *testing.T) { testDamage(t, golden(t, version)) })
	}
}

func testDamage(t *testing.T, whole []byte) {
	const pageSize = 4096
	damaged := [][]byte{{}, whole[:100], []byte("not a ledger"), bytes.ReplaceAll(whole, []byte(`"spent":3`), []byte(`"spent":1`))}
	for at := 0; at < len(whole); at += pageSize {
		damaged = append(damaged, whole[:at])
		for _, fill := range []byte{0, 0xff} {
			damaged = append(damaged, slices.Concat(whole[:at], bytes.Repeat([]byte{fill}, pageSize), whole[at+pageSize:]))
		}
	}
	refused := 0
	for i, data := range damaged {
		path := written(t, data)
		l, err := OpenLedger(path, tenths)
		if err != nil {
			require.ErrorIs(t, err, ErrDamaged, "case %d", i)
			after, err := os.ReadFile(path)
			require.NoError(t, err)
			require.True(t, bytes.Equal(data, after), "case %d: the file is left as it is", i)
			refused++
			continue
		}
		require.Equal(t, [2]int64{3, 1}, [2]int64{l.charges(t, "ann"), l.charges(t, "bob")}, "case %d", i)
		require.NoError(t, l.Close())
	}
	require.Greater(t, refused, 8)

	_, err := OpenLedger(filepath.Join(t.TempDir(), "gone.db"), tenths)
	require.ErrorIs(t, err, fs.ErrNotExist)
}

func TestDamageWhileOpen(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("an open ledger cannot be changed there")
	}
	for name, damage := range map[string]func(path string, old []byte) error{
		"removed":     func(path string, _ []byte) error { return os.Remove(path) },
		"replaced":    func(path string, old []byte) error { return os.Rename(written(t, old), path) },
		"rolled back": func(path string, old []byte) error { return os.WriteFile(path, old, 0o600) },
		"zeroed":      func(path string, old []byte) error { return os.WriteFile(path, make([]byte, len(old)), 0o600) },
		"emptied":     func(path string, _ []byte) error { return os.Truncate(path, 0) },
	} {
		l := newLedger(t, tenths)
		old, err := os.ReadFile(l.path)
		require.NoError(t, err)
		require.NoError(t, l.spend("ann", noon))
		hold, err := l.Hold("ann", Ticket{}, 1, noon)
		require.NoError(t, err)
		require.NoError(t, damage(l.path, old))
		require.ErrorIs(t, hold.Charge(noon, anything), ErrDamaged, name)
		require.ErrorIs(t, l.spend("bob", noon), ErrDamaged, name)
		require.ErrorIs(t, l.Close(), ErrDamaged, name)
	}
}

func TestAChargeThatStaysOnTheDiskIsTakenBackLater(t *testing.T) {
	l := newLedger(t, tenths)
	require.NoError(t, l.store.write(accounts{"ann": {Spent: tenths.Total, Last: noon, Charges: 1}}))
	require.Zero(t, l.charges(t, "ann"))
	require.NoError(t, l.Close())
	require.Zero(t, open(t, l.path, tenths).charges(t, "ann"))
}

func FuzzAccounts(f *testing.F) {
	data, err := accounts{"ann": {Spent: 1, Last: noon, Charges: 1}}.marshal()
	require.NoError(f, err)
	f.Add(data)
	f.Fuzz(func(t *testing.T, other []byte) {
		if _, err := parseAccounts(other); err != nil {
			require.ErrorIs(t, err, ErrDamaged)
		} else {
			require.Equal(t, data, other, "only the original has a fitting checksum")
		}
	})
}
