package federation

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"sync"
	"time"
)

// timeResolution is longer than the coarsest clock of a file system, which is FAT's. Writes
// within this time may leave a file with the same stamp.
const timeResolution = 3 * time.Second

// errIrregular keeps a Watcher from waiting on a pipe.
var errIrregular = errors.New("not a regular file")

// A Watcher keeps a running party's members, keys and addresses as its folder has them. The
// terms stay those that the party started with. It is safe for concurrent use.
type Watcher struct {
	changed func(before, now State)
	now     func() time.Time

	mu    sync.Mutex
	state State
	// The file has had this stamp since the time seen. The stamp alone is trusted once the file has
	// been read a whole timeResolution after that. Until then the contents are hashed at every use.
	stamp   stamp
	seen    time.Time
	trusted bool
	// sum is the hash of the contents that were parsed last, and refused is their error.
	sum     [sha256.Size]byte
	refused error
}

// A State is a party as its folder now has it.
type State struct {
	Party *Party
	// Fault says why the file, or the party's own key in it, could not be taken up.
	Fault error
	// Restart says how the file's terms differ from those that the party runs on.
	Restart error
}

// Watch returns a Watcher of the folder that p came from. If it has none, p never changes.
// The Watcher calls changed, which must not use it, once for each new State.
func (p *Party) Watch(changed func(before, now State)) *Watcher {
	return &Watcher{changed: changed, now: time.Now, state: State{Party: p}, sum: p.sum}
}

// State looks at the folder, and so reflects every change that was made before the call.
// While nothing changes, that costs one stat.
func (w *Watcher) State() State {
	w.mu.Lock()
	defer w.mu.Unlock()
	before := w.state
	if before.Party.dir == "" {
		return before
	}
	w.state.Fault = cmp.Or(w.reloadFile(), w.updateIdentity())
	if w.state.Party != before.Party || fmt.Sprint(w.state.Fault) != fmt.Sprint(before.Fault) {
		w.changed(before, w.state)
	}
	return w.state
}

func (w *Watcher) reloadFile() error {
	path := Path(w.state.Party.dir)
	current, err := stampOf(path)
	if err != nil {
		return err
	}
	if current != w.stamp {
		w.stamp, w.seen, w.trusted = current, w.now(), false
	}
	if w.trusted {
		return w.refused
	}
	settled := w.now().Sub(w.seen) > timeResolution
	sum, err := hashFile(path)
	if err != nil {
		return err
	}
	if sum != w.sum {
		data, _, err := readSmall(path, maxFileSize)
		if err != nil {
			return err
		}
		w.sum, w.refused = sha256.Sum256(data), w.updateMembers(data)
		if w.refused != nil {
			w.refused = fmt.Errorf("%s: %w", path, w.refused)
		}
	}
	w.trusted = settled
	return w.refused
}

func hashFile(path string) (sum [sha256.Size]byte, err error) {
	f, err := os.Open(path)
	if err != nil {
		return sum, err
	}
	defer func() { _ = f.Close() }()
	hash := sha256.New()
	if n, err := io.Copy(hash, io.LimitReader(f, maxFileSize+1)); err != nil || n > maxFileSize {
		return sum, cmp.Or(err, errTooLarge(path, maxFileSize))
	}
	return [sha256.Size]byte(hash.Sum(nil)), nil
}

// updateMembers updates the members from a file's contents. Who the holders are is one of the
// terms, and cannot change: a new holder is left out, and one that has gone is retired.
func (w *Watcher) updateMembers(data []byte) error {
	running := w.state.Party
	latest, err := Parse(data, running.File.Plugins)
	if err != nil {
		return err
	}
	terms, err := latest.Terms()
	if err != nil {
		return err
	}
	party, file := *running, *running.File
	party.File = &file
	party.retired = slices.DeleteFunc(running.File.InRole(Holder), latest.lists)
	file.Members = append(slices.DeleteFunc(latest.Members, func(m Member) bool {
		return m.Role == Holder && !running.File.lists(m)
	}), party.retired...)
	w.state.Party, w.state.Restart = &party, running.Terms.Compare("the running service", terms, "its file")
	return nil
}

// lists reports whether f has m, with whatever key and address.
func (f *File) lists(m Member) bool { return slices.ContainsFunc(f.Members, m.is) }

func (m Member) is(other Member) bool { return m.Name == other.Name && m.Role == other.Role }

// updateIdentity changes to the key that the file lists for the party itself. That key may
// reach the folder after the file does, so it is looked for until it is there.
func (w *Watcher) updateIdentity() error {
	party := *w.state.Party
	if !party.File.lists(party.Member) || party.isRetired(party.Member) {
		return fmt.Errorf("%s no longer lists %s %s", Path(party.dir), party.Role, party.Name)
	}
	listed, err := party.File.Find(party.Name)
	if err != nil || listed.PublicKey == party.PublicKey {
		return err
	}
	id, err := listedIdentity(party.dir, *listed)
	if err != nil {
		return err
	}
	party.certificate, err = id.certificate()
	if err != nil {
		return err
	}
	party.Member, w.state.Party = *listed, &party
	return nil
}
