package policy

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime/debug"
	"time"

	"go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"

	"github.com/pprc-go/pprc/internal/base/atomicfile"
)

// A ledger is a bbolt file with one bucket and two keys: the format's version,
// and all accounts as JSON after its SHA-256. bbolt does not check its pages, so
// one checksum over everything is what shows that no account has been lost.
const ledgerVersion = "1"

var (
	ledgerBucket = []byte("ledger")
	versionKey   = []byte("version")
	accountsKey  = []byte("accounts")
)

// ErrDamaged reports a ledger that cannot be trusted. Nothing repairs or resets it.
var ErrDamaged = errors.New("the ledger is damaged")

// An account is what a user has spent.
type account struct {
	// Spent is the ε, in billionths, of the period of Last.
	Spent int64     `json:"spent"`
	Last  time.Time `json:"last"`
	// Charges counts the user's answers in all periods.
	Charges int64 `json:"charges"`
	// Nonces are those of the tickets that a holder has answered lately, with the Unix time
	// of each one's issue. Those that it has forgotten were all issued before Floor.
	Nonces map[string]int64 `json:"nonces,omitempty"`
	Floor  int64            `json:"floor,omitempty"`
	// Keys are those that have signed its tickets. Floor holds for them under any name.
	Keys []string `json:"keys,omitempty"`
}

type accounts map[string]account

func (a accounts) marshal() ([]byte, error) {
	text, err := json.Marshal(a)
	sum := sha256.Sum256(text)
	return append(sum[:], text...), err
}

func parseAccounts(data []byte) (accounts, error) {
	var a accounts
	if len(data) < sha256.Size || sha256.Sum256(data[sha256.Size:]) != [sha256.Size]byte(data) ||
		json.Unmarshal(data[sha256.Size:], &a) != nil || a == nil {
		return nil, fmt.Errorf("%w: its accounts do not match their checksum", ErrDamaged)
	}
	return a, nil
}

// The zero store has no file, and keeps nothing.
type store struct {
	db   *bbolt.DB
	file fs.FileInfo
}

// recoverDamage turns the panics and faults with which bbolt meets a damaged file into
// ErrDamaged.
func recoverDamage(op func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if recover() != nil {
			err = fmt.Errorf("%w: its pages cannot be read", ErrDamaged)
		}
	}()
	return op()
}

// CreateLedger makes an empty ledger, or fails with fs.ErrExist. It is a step of
// its own, so that losing the file never gives every user a new budget.
func CreateLedger(path string) error { return createStore(path, accounts{}) }

// createStore gives the file its name only once it is whole.
func createStore(path string, a accounts) error {
	if _, err := os.Lstat(path); err == nil {
		return &fs.PathError{Op: "create", Path: path, Err: fs.ErrExist}
	}
	draft, err := os.CreateTemp(filepath.Dir(path), ".new-*")
	if err == nil {
		defer func() { _ = os.Remove(draft.Name()) }()
		atomicfile.Inherit(draft, path)
		err = errors.Join(draft.Close(), fillStore(draft.Name(), a))
	}
	if err == nil {
		// A link never replaces a ledger that was made meanwhile, but not every disk has links.
		err = os.Link(draft.Name(), path)
		if err == nil {
			syncFolder(path)
		} else if !errors.Is(err, fs.ErrExist) {
			err = renameAndSync(draft.Name(), path)
		}
	}
	if cause, ok := errors.AsType[*fs.PathError](err); ok {
		return &fs.PathError{Op: cause.Op, Path: path, Err: cause.Err}
	}
	return err
}

func fillStore(path string, a accounts) error {
	db, err := bbolt.Open(path, 0o600, nil)
	if err != nil {
		return err
	}
	err = db.Update(func(tx *bbolt.Tx) error {
		bucket, err := tx.CreateBucket(ledgerBucket)
		if err != nil {
			return err
		}
		return bucket.Put(versionKey, []byte(ledgerVersion))
	})
	if err == nil {
		err = store{db: db}.write(a)
	}
	return errors.Join(err, db.Close())
}

func openStore(path string) (s store, a accounts, err error) {
	s.file, err = os.Stat(path)
	if err != nil {
		return s, nil, err
	}
	// bbolt would take an empty file for a new one.
	if s.file.Size() == 0 {
		return s, nil, fmt.Errorf("%w: the file is empty", ErrDamaged)
	}
	err = recoverDamage(func() (err error) {
		s.db, err = bbolt.Open(path, 0o600, &bbolt.Options{Timeout: 2 * time.Second})
		return err
	})
	switch _, isPath := errors.AsType[*fs.PathError](err); {
	case errors.Is(err, bolterrors.ErrTimeout):
		return s, nil, errors.New("the ledger is in use by another process")
	case err != nil && !isPath && !errors.Is(err, ErrDamaged):
		return s, nil, fmt.Errorf("%w: %w", ErrDamaged, err)
	case err != nil:
		return s, nil, err
	}
	a, err = s.read()
	if err != nil {
		_ = recoverDamage(s.db.Close)
	}
	return s, a, err
}

// isAt fails if the open file is no longer the one at path. Charges to it would
// be lost at the next start.
func (s store) isAt(path string) error {
	info, err := os.Stat(path)
	if errors.Is(err, fs.ErrNotExist) || err == nil && !os.SameFile(info, s.file) {
		return fmt.Errorf("%w: the file was removed or replaced while in use", ErrDamaged)
	}
	return err
}

func (s store) read() (a accounts, err error) {
	err = recoverDamage(func() error {
		return s.db.View(func(tx *bbolt.Tx) (err error) {
			bucket := tx.Bucket(ledgerBucket)
			if bucket == nil {
				return fmt.Errorf("%w: it has no accounts", ErrDamaged)
			}
			if version := string(bucket.Get(versionKey)); version != ledgerVersion {
				return fmt.Errorf("%w, or from a newer pprc: format version %.8q, where this program reads version %s",
					ErrDamaged, version, ledgerVersion)
			}
			a, err = parseAccounts(bucket.Get(accountsKey))
			return err
		})
	})
	return a, err
}

// write commits twice. If bbolt's newest root page is damaged it silently opens
// the one before, which must then have the same accounts.
func (s store) write(a accounts) error {
	if s.db == nil {
		return nil
	}
	data, err := a.marshal()
	for commit := 0; commit < 2 && err == nil; commit++ {
		err = recoverDamage(func() error {
			return s.db.Update(func(tx *bbolt.Tx) error { return tx.Bucket(ledgerBucket).Put(accountsKey, data) })
		})
	}
	return err
}
