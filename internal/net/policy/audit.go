package policy

import (
	"encoding/json"
	"fmt"
	"io/fs"
	"os"
	"sync"
	"time"

	"github.com/pprc-go/pprc/internal/base/size"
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
	// Epsilon and Delta are null for an answer without noise. For a table they are those of all rows together.
	Epsilon *float64 `json:"epsilon"`
	Delta   *float64 `json:"delta"`
	// Table is the public part of a table, and Answers its price as a number of single counts.
	Table   size.Table `json:"table,omitzero"`
	Answers int        `json:"answers,omitempty"`
	Outcome string     `json:"outcome"`
	// Cause is what the caller was told, unless the query was answered.
	Cause string `json:"cause,omitempty"`
	// Missing names the holders that a partial answer leaves out.
	Missing []string `json:"missing,omitempty"`
	// Signed and Signature are the user's word that it asked, with the Ticket in it.
	Signed    []byte `json:"signed,omitempty"`
	Signature []byte `json:"signature,omitempty"`
	Ticket
	// Receipt is there if the answer was entered in a ledger.
	Receipt Receipt `json:"ledger,omitzero"`
}

const auditVersion = 1

// An Audit appends entries to a file of JSON Lines. It opens the file for each
// one, so the file may be rotated at any time. It is safe for concurrent use.
type Audit struct {
	file lineFile
	mu   sync.Mutex
	// failed is the length of the longest line that could not be written since Ready last succeeded.
	failed int
}

// OpenAudit checks that the file can be opened for writing, and creates it if need be.
func OpenAudit(path string) (*Audit, error) {
	a := &Audit{file: lineFile(path)}
	return a, auditError(a.file.with(func(*os.File, fs.FileInfo) error { return nil }))
}

func auditError(err error) error {
	if err != nil {
		return fmt.Errorf("the audit log: %w", err)
	}
	return nil
}

// Ready fails if Append would, as on a full disk. After an Append has failed, it fails until
// as much can be written to the file itself, whatever the cause was.
func (a *Audit) Ready() error {
	a.mu.Lock()
	defer a.mu.Unlock()
	err := a.file.ready()
	if err == nil && a.failed > 0 {
		// The next line may be a little longer.
		err = a.file.rehearse(2 * a.failed)
	}
	if err == nil {
		a.failed = 0
	}
	return auditError(err)
}

// Append returns once e is on the disk.
func (a *Audit) Append(e Entry) error {
	e.Version, e.Time = auditVersion, e.Time.UTC()
	line, err := json.Marshal(e)
	if err != nil {
		return err
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	err = a.file.append(line)
	if err != nil {
		a.failed = max(a.failed, len(line))
	}
	return auditError(err)
}
