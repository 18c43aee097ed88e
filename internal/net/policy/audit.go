package policy

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"sync"
	"time"
)

// The outcomes of a query.
const (
	// Answered means that the answer was ready and went out next.
	Answered = "answered"
	// Refused means that the party did no work on it.
	Refused = "refused"
	// Failed means that the work began and released nothing.
	Failed = "failed"
)

// An Entry is one line of an audit log.
type Entry struct {
	Version int       `json:"version"`
	Time    time.Time `json:"time"`
	User    string    `json:"user"`
	// Epsilon and Delta are null for an answer without noise.
	Epsilon *float64 `json:"epsilon"`
	Delta   *float64 `json:"delta"`
	Outcome string   `json:"outcome"`
	// Cause is what the caller was told, unless the query was answered.
	Cause string `json:"cause,omitempty"`
	// Missing names the holders that a partial answer leaves out.
	Missing []string `json:"missing,omitempty"`
}

const auditVersion = 1

// An Audit appends entries to a file of JSON Lines. It opens the file for each
// one, so the file may be rotated at any time. It is safe for concurrent use.
type Audit struct {
	path string
	mu   sync.Mutex
}

// OpenAudit checks that the file can be written, and creates it if need be.
func OpenAudit(path string) (*Audit, error) {
	a := &Audit{path: path}
	return a, a.with(func(*os.File) error { return nil })
}

func (a *Audit) with(write func(*os.File) error) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	f, err := os.OpenFile(a.path, os.O_RDWR|os.O_APPEND|os.O_CREATE, 0o600)
	if err == nil {
		err = errors.Join(write(f), f.Close())
	}
	if err != nil {
		return fmt.Errorf("the audit log: %w", err)
	}
	return nil
}

// Append returns once e is on the disk.
func (a *Audit) Append(e Entry) error {
	e.Version, e.Time = auditVersion, e.Time.UTC()
	line, err := json.Marshal(e)
	if err != nil {
		return err
	}
	line = append(line, '\n')
	return a.with(func(f *os.File) error {
		info, err := f.Stat()
		if err != nil {
			return err
		}
		if !info.Mode().IsRegular() {
			_, err := f.Write(line)
			return err
		}
		// A crash may have cut the last line short. It should not spoil this one.
		last := []byte{'\n'}
		if _, err := f.ReadAt(last, max(0, info.Size()-1)); err == nil && last[0] != '\n' {
			line = append([]byte{'\n'}, line...)
		}
		if _, err = f.Write(line); err == nil {
			err = f.Sync()
		}
		if err != nil {
			_ = f.Truncate(info.Size())
		}
		return err
	})
}
