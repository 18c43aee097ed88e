package federation

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/gofrs/flock"

	"github.com/pprc-go/pprc/internal/base/atomicfile"
	"github.com/pprc-go/pprc/internal/settings"
)

// Create writes f and the identities of any of its members to dir, which it makes
// if need be. With identities and a budget it makes the ledger too. It replaces
// nothing, and after an error all is as it was.
func Create(ctx context.Context, dir string, f *File, identities map[string]Identity) (err error) {
	data, err := f.Marshal()
	if err != nil {
		return err
	}
	if _, err := os.Lstat(Path(dir)); err == nil {
		return errExists(Path(dir))
	}
	var made []string
	defer func() {
		if err != nil {
			for _, path := range slices.Backward(made) {
				_ = os.Remove(path)
			}
		}
	}()
	for path := filepath.Clean(dir); path != filepath.Dir(path); path = filepath.Dir(path) {
		if _, err := os.Lstat(path); errors.Is(err, fs.ErrNotExist) {
			made = slices.Insert(made, 0, path)
		}
	}
	if err := atomicfile.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	for name, id := range identities {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := id.Write(IdentityPath(dir, name)); err != nil {
			return err
		}
		made = append(made, IdentityPath(dir, name))
	}
	if _, budgeted := f.Budget(); budgeted && len(identities) > 0 {
		if err := CreateLedger(LedgerPath(dir)); err != nil {
			return err
		}
		made = append(made, LedgerPath(dir))
	}
	// The federation file is written last, so a folder that has it has everything else too.
	return create(Path(dir), Path(dir), data, 0o644)
}

// Write saves id as a new file that only its owner can read.
func (id Identity) Write(path string) error { return create(path, path, id.Marshal(), 0o600) }

// WriteNext saves id as a member's next identity, for the owner of its present one.
func (id Identity) WriteNext(dir, name string) error {
	return create(NextIdentityPath(dir, name), IdentityPath(dir, name), id.Marshal(), 0o600)
}

func create(path, like string, data []byte, mode fs.FileMode) error {
	err := atomicfile.CreateLike(path, like, data, mode)
	if errors.Is(err, fs.ErrExist) {
		return errExists(path)
	}
	return err
}

func errExists(path string) error {
	return fmt.Errorf("%s: %w, and is never overwritten", path, fs.ErrExist)
}

// Edit changes the file in dir, whole or not at all, and returns its new contents.
// Edits by several processes take turns.
func Edit(ctx context.Context, dir string, plugins settings.Plugins, change func(*File) error) (*File, error) {
	return edit(ctx, dir, plugins, func(*File) error { return nil }, change)
}

// edit is Edit with a step that may mend the file before it is checked.
func edit(ctx context.Context, dir string, plugins settings.Plugins, mend, change func(*File) error) (*File, error) {
	// A link to a file that is kept elsewhere stays a link.
	path, err := filepath.EvalSymlinks(Path(dir))
	if errors.Is(err, fs.ErrNotExist) {
		err = &fs.PathError{Op: "open", Path: Path(dir), Err: fs.ErrNotExist}
	}
	if err != nil {
		return nil, err
	}
	unlock, err := lock(ctx, path+".flock")
	if err != nil {
		return nil, err
	}
	defer unlock()
	data, mode, err := readSmall(Path(dir), maxFileSize)
	if err != nil {
		return nil, err
	}
	f, err := decode(data, plugins)
	if err == nil {
		err = cmp.Or(mend(f), f.check())
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", Path(dir), err)
	}
	if err := change(f); err != nil {
		return nil, err
	}
	data, err = f.Marshal()
	if err != nil {
		return nil, err
	}
	return f, atomicfile.Replace(path, data, mode)
}

// lock takes a lock that ends with the process. Its file stays, empty, and so cannot have the
// name of the folder that the first release makes as its lock.
func lock(ctx context.Context, path string) (unlock func(), err error) {
	waiting, cancel := context.WithTimeout(ctx, 5*time.Second)
	defer cancel()
	if f, err := atomicfile.CreateEmpty(path, 0o644); err == nil {
		_ = f.Close()
	}
	l := flock.New(path, flock.SetPermissions(0o644))
	if _, err := l.TryLockContext(waiting, 10*time.Millisecond); err != nil {
		if errors.Is(err, context.DeadlineExceeded) {
			err = errors.New("another command is changing the federation: try again when it has ended")
		}
		return nil, cmp.Or(ctx.Err(), err)
	}
	return func() { _ = l.Unlock() }, nil
}

// NextIdentityPath is where a member's new identity lies during a rotation.
func NextIdentityPath(dir, name string) string { return filepath.Join(dir, name+".next.key") }

// OwnFiles returns the paths of the federation file and of the keys in dir.
func OwnFiles(dir string) []string {
	paths := []string{Path(dir)}
	entries, _ := os.ReadDir(dir) // What cannot be listed is left out.
	for _, e := range entries {
		if filepath.Ext(e.Name()) == ".key" {
			paths = append(paths, filepath.Join(dir, e.Name()))
		}
	}
	return paths
}

// listedIdentity returns whichever of a member's identities the file lists, so
// that a rotation begins and is undone by changing that file alone.
func listedIdentity(dir string, m Member) (Identity, error) {
	id, err := ReadIdentity(IdentityPath(dir, m.Name))
	if err == nil && id.Public() == m.PublicKey {
		return id, nil
	}
	switch next, nextErr := ReadIdentity(NextIdentityPath(dir, m.Name)); {
	case nextErr == nil && next.Public() == m.PublicKey:
		return next, nil
	case err != nil:
		return Identity{}, err
	case nextErr != nil && !errors.Is(nextErr, fs.ErrNotExist):
		return Identity{}, nextErr
	}
	return Identity{}, fmt.Errorf("%s is not the key that %s lists for %s",
		IdentityPath(dir, m.Name), Path(dir), m.Name)
}

// FinishRotation puts a member's next identity in the place of its old one, if the
// file in dir lists the next.
func FinishRotation(dir, name string, plugins settings.Plugins) error {
	f, err := Read(dir, plugins)
	if err != nil {
		return err
	}
	m, err := f.Find(name)
	if err != nil {
		return err
	}
	next, err := ReadIdentity(NextIdentityPath(dir, name))
	if err != nil {
		return err
	}
	if next.Public() != m.PublicKey {
		return fmt.Errorf("%s does not list the next key of %s yet, so the old one stays", Path(dir), name)
	}
	return atomicfile.Rename(NextIdentityPath(dir, name), IdentityPath(dir, name))
}
