package policy

import (
	"bytes"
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

// ErrDamaged reports a ledger that cannot be trusted. Nothing repairs or resets it.
var ErrDamaged = errors.New("the ledger is damaged")

// The zero store has no file, and keeps nothing.
type store struct {
	db   *bbolt.DB
	file fs.FileInfo
	// commit is the number of the latest transaction that is known to be on the disk.
	commit int
	// split says that the file is in format 2.
	split bool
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
	s := store{db: db}
	err = s.update(func(tx *bbolt.Tx) error { return putJoined(tx, a) })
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
func (s *store) isAt(path string) error {
	info, err := os.Stat(path)
	if errors.Is(err, fs.ErrNotExist) || err == nil && !os.SameFile(info, s.file) {
		return fmt.Errorf("%w: the file was removed or replaced while in use", ErrDamaged)
	}
	return err
}

func (s *store) view(look func(*bbolt.Tx) error) error {
	return recoverDamage(func() error { return s.db.View(look) })
}

// read checks the whole file, and returns all accounts.
func (s *store) read() (all accounts, err error) {
	err = s.view(func(tx *bbolt.Tx) (err error) {
		s.commit, s.split = tx.ID(), isSplit(tx)
		all, err = getAll(tx)
		return err
	})
	return all, err
}

// verify fails if the file has lost a transaction, or any of the charges that one user is known to have.
func (s *store) verify(user string, charges int64) error {
	return s.view(func(tx *bbolt.Tx) error {
		stored, err := getAccount(tx, user)
		if err == nil && (tx.ID() < s.commit || stored.Charges < charges) {
			return fmt.Errorf("%w: it has gone back to an older state", ErrDamaged)
		}
		return err
	})
}

// write stores these accounts and leaves the others alone. It moves a file of format 1 to format 2.
func (s *store) write(changed accounts) error {
	return s.update(func(tx *bbolt.Tx) error { return putSplit(tx, changed) })
}

// update commits twice. If bbolt's newest root page is damaged it silently opens
// the one before, which must then have the same accounts.
func (s *store) update(change func(*bbolt.Tx) error) error {
	if s.db == nil {
		return nil
	}
	for range 2 {
		if err := recoverDamage(func() error { return s.db.Update(change) }); err != nil {
			return err
		}
		if err := s.view(func(tx *bbolt.Tx) error {
			s.commit, s.split = tx.ID(), isSplit(tx)
			return nil
		}); err != nil {
			return err
		}
	}
	return nil
}

// readCopy returns the accounts of a file that another process may be writing. bbolt lets no reader
// in beside a writer, so it opens a copy.
func readCopy(path string) (accounts, error) {
	data, err := readBetweenCommits(path)
	if err != nil {
		return nil, err
	}
	f, err := os.CreateTemp("", "pprc-ledger-*")
	if err == nil {
		defer func() { _ = os.Remove(f.Name()) }()
		_, err = f.Write(data)
		err = errors.Join(err, f.Close())
	}
	if err != nil {
		// The cause is not wrapped, so that a missing folder is not taken for a missing ledger.
		return nil, errors.New("cannot make a temporary copy to read: " + err.Error())
	}
	s, all, err := openStore(f.Name())
	if err != nil {
		return nil, err
	}
	return all, recoverDamage(s.db.Close)
}

// readBetweenCommits reads a file until its two root pages are the same before and after.
// No transaction has then ended meanwhile, and one under way writes only to pages that are free.
func readBetweenCommits(path string) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }()
	roots := func() []byte {
		pages := make([]byte, 2*os.Getpagesize())
		n, _ := f.ReadAt(pages, 0) // A file that is too short is refused when it is opened.
		return pages[:n]
	}
	for end := time.Now().Add(10 * time.Second); time.Now().Before(end); {
		before := roots()
		data, err := os.ReadFile(path)
		if err != nil || bytes.Equal(before, roots()) {
			return data, err
		}
	}
	return nil, errors.New("the ledger changes faster than it can be read")
}
