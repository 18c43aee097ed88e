package policy

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.etcd.io/bbolt"
)

// busyLedger has so many users, each with as many nonces as an account keeps.
func busyLedger(t testing.TB, users int) (path string, all accounts) {
	all = accounts{}
	for user := range users {
		a := account{Spent: 1, Last: noon, Charges: maxNonces, Nonces: map[string]int64{}, Floor: 7, Keys: []string{fmt.Sprint(user)}}
		for i := range maxNonces {
			a.Nonces[fmt.Sprintf("%016x%016x", user, i)] = noon.Unix() - int64(i)
		}
		all[fmt.Sprint("user", user)] = a
	}
	path = filepath.Join(t.TempDir(), "ledger.db")
	require.NoError(t, createStore(path, all))
	return path, all
}

func TestALedgerMovesToFormat2AndBack(t *testing.T) {
	path, want := busyLedger(t, 3)
	l := open(t, path, tenths)
	require.False(t, l.store.split)
	require.NoError(t, l.spend("ann", noon))
	want["ann"] = account{Spent: tenths.Price, Last: noon, Charges: 1}
	crashed, err := os.ReadFile(path)
	require.NoError(t, err)
	require.NoError(t, l.Close())
	for path, split := range map[string]bool{written(t, crashed): true, path: false} {
		again := open(t, path, tenths)
		require.Equal(t, split, again.store.split)
		require.Equal(t, want, again.known)
	}
}

func TestALostAccountIsNoticed(t *testing.T) {
	l := open(t, written(t, golden(t, splitVersion)), tenths)
	require.NoError(t, l.store.update(func(tx *bbolt.Tx) error {
		_ = tx.Bucket(usersBucket).DeleteBucket([]byte("bob")) // The second time it is gone.
		return nil
	}))
	_, err := ReadLedger(l.path, tenths)
	require.ErrorIs(t, err, ErrDamaged)
	require.ErrorIs(t, l.spend("bob", noon), ErrDamaged)
}

func TestALedgerCanBeReadWhileItIsWritten(t *testing.T) {
	const charges = 100
	l, done := newLedger(t, Budget{}), make(chan error, 1)
	go func() {
		var err error
		for i := 0; i < charges && err == nil; i++ {
			err = l.answer("ann", dated(fmt.Sprintf("%0200d", i), noon), noon)
		}
		done <- err
	}()
	for len(done) == 0 {
		atLeast := l.charges(t, "ann")
		copied, err := ReadLedger(l.path, Budget{})
		require.NoError(t, err)
		require.GreaterOrEqual(t, copied.charges(t, "ann"), atLeast)
	}
	require.NoError(t, <-done)
}

// BenchmarkCharge is all that a holder's ledger does for a query of one busy user, beside other busy users.
func BenchmarkCharge(b *testing.B) {
	for _, others := range []int{0, 99, 999} {
		b.Run(fmt.Sprint("others=", others), func(b *testing.B) {
			path, _ := busyLedger(b, 1+others)
			l, err := OpenLedger(path, Budget{})
			require.NoError(b, err)
			require.NoError(b, l.Ready())
			for i := 0; b.Loop(); i++ {
				now := noon.Add(time.Duration(i) * time.Second)
				hold, err := l.Hold("user0", dated(fmt.Sprintf("f%031x", i), now), 1, now)
				require.NoError(b, errors.Join(err, l.Ready(), l.Ready()))
				require.NoError(b, hold.Charge(now, anything))
			}
			require.NoError(b, l.Close())
		})
	}
}
