// Package accounting finds and opens the files in which a service records what it was asked: its
// audit log, its ledger and its rates. It sees to it that no lost or outdated file renews a budget.
package accounting

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/net/policy"
)

var errNoBudget = errors.New("the federation has no budget")

// Files are the accounting files of one service, the Owner.
type Files struct {
	// Audit and Ledger are paths that replace the defaults in Dir. An Audit of "off" means no log.
	Audit, Ledger string
	Dir           string
	File          *federation.File
	Owner         federation.Member
}

// AuditPath is empty if there is no log.
func (f Files) AuditPath() string {
	if f.Audit == "off" {
		return ""
	}
	return cmp.Or(f.Audit, federation.AuditPath(f.Dir, f.Owner.Name))
}

// auditFolder is the folder of Audit. It is empty if Audit is not set, or is no file, as /dev/stdout is.
func (f Files) auditFolder() string {
	folder := filepath.Dir(f.Audit)
	info, err := os.Stat(f.Audit)
	if f.Audit == "" || f.Audit == "off" || err == nil && !info.Mode().IsRegular() ||
		slices.Contains([]string{"/dev", "/dev/fd", "/proc/self/fd"}, folder) {
		return ""
	}
	return folder
}

// LedgerPath is where the ledger lies.
func (f Files) LedgerPath() string {
	if f.Owner.Role != federation.Holder {
		return cmp.Or(f.Ledger, federation.LedgerPath(f.Dir))
	}
	return cmp.Or(f.Ledger, federation.HolderLedgerPath(cmp.Or(f.auditFolder(), f.Dir), f.Owner.Name))
}

// RatesPath is where the service keeps the queries that count towards a rate.
func (f Files) RatesPath() string {
	return filepath.Join(cmp.Or(f.auditFolder(), filepath.Dir(f.LedgerPath())), f.Owner.Name+".rates.jsonl")
}

// History reads the audit log and these older ones. If it can, it also reads the log at the
// default path, so that starting with another Audit renews no budget.
func (f Files) History(older ...string) (*policy.History, error) {
	logs, err := f.logs(older)
	if err != nil {
		return nil, err
	}
	var h policy.History
	for _, path := range logs {
		if err := h.Read(path, time.Now()); err != nil {
			return nil, err
		}
	}
	return &h, nil
}

// logs returns the paths that History reads, with each file once.
func (f Files) logs(older []string) ([]string, error) {
	paths := slices.Clone(older)
	if _, err := os.Stat(f.AuditPath()); !errors.Is(err, fs.ErrNotExist) {
		paths = append(paths, f.AuditPath())
	}
	if usual := federation.AuditPath(f.Dir, f.Owner.Name); isReadable(usual) {
		paths = append(paths, usual)
	}
	return distinctFiles(paths)
}

// isReadable reports whether path is a regular file that can be opened.
func isReadable(path string) bool {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return false
	}
	file, err := os.Open(path)
	return err == nil && file.Close() == nil
}

// distinctFiles drops each path that names the same file as an earlier one. All must exist.
func distinctFiles(paths []string) (distinct []string, _ error) {
	var seen []fs.FileInfo
	for _, path := range paths {
		info, err := os.Stat(path)
		if err != nil {
			return nil, err
		}
		if !slices.ContainsFunc(seen, func(s fs.FileInfo) bool { return os.SameFile(s, info) }) {
			seen, distinct = append(seen, info), append(distinct, path)
		}
	}
	return distinct, nil
}

// recoverCommand returns the command that mends this ledger.
func (f Files) recoverCommand() string {
	command := "pprc ledger recover `Dir` " + f.Dir
	for _, given := range [][2]string{{"`Name`", f.Owner.Name}, {"`Audit`", f.Audit}, {"`Ledger`", f.Ledger}} {
		if given[1] != "" {
			command += " " + given[0] + " " + given[1]
		}
	}
	return "'" + command + "'"
}

// OpenLedger opens the ledger as it is. If that is missing or damaged, the error says how to mend it.
func (f Files) OpenLedger() (*policy.Ledger, error) { return f.open(policy.OpenLedger) }

// ReadLedger is OpenLedger for a ledger that may be in use. It returns a copy in memory.
func (f Files) ReadLedger() (*policy.Ledger, error) { return f.open(policy.ReadLedger) }

func (f Files) open(open func(string, policy.Budget) (*policy.Ledger, error)) (*policy.Ledger, error) {
	budget, budgeted := f.File.Budget()
	if !budgeted && f.Owner.Role != federation.Holder {
		return nil, errNoBudget
	}
	ledger, err := open(f.LedgerPath(), budget)
	rebuild := "rebuild it from the audit log with " + f.recoverCommand()
	switch {
	case errors.Is(err, fs.ErrNotExist):
		hint := "restore it; only for a new federation, make one with 'pprc ledger create'; or " + rebuild
		if f.Owner.Role == federation.Holder {
			hint = "restore it, name it with `Ledger`, or " + rebuild
		}
		if was, _ := f.readMarker(); was != "" {
			hint += "; it was last at " + was
		}
		return nil, option.Hint(fmt.Errorf("the ledger %s is missing", f.LedgerPath()), hint)
	case errors.Is(err, policy.ErrDamaged):
		return nil, option.Hint(err, "restore it from a backup; the audit log shows what was answered since. "+
			"Or move it aside, and "+rebuild)
	}
	return ledger, err
}

// openCurrent opens the ledger, and refuses one that lacks a charge that h has.
func (f Files) openCurrent(h *policy.History) (*policy.Ledger, error) {
	ledger, err := f.OpenLedger()
	if err != nil {
		return nil, err
	}
	if err := ledger.Covers(h); err != nil {
		_ = ledger.Close()
		return nil, option.Hint(err, "name the right one with `Ledger`, or enter what it lacks with "+f.recoverCommand())
	}
	return ledger, nil
}

// openCaughtUp makes the ledger if need be, and enters what it lacks of h.
func (f Files) openCaughtUp(h *policy.History) (*policy.Ledger, error) {
	budget, _ := f.File.Budget()
	if err := h.CreateLedger(f.LedgerPath(), budget, time.Now()); err != nil && !errors.Is(err, fs.ErrExist) {
		return nil, option.Hint(err, "name a file that can be written with `Ledger`")
	}
	ledger, err := f.OpenLedger()
	if err != nil {
		return nil, err
	}
	if err := ledger.CatchUp(h, time.Now()); err != nil {
		return nil, errors.Join(err, ledger.Close())
	}
	return ledger, nil
}

// Recover enters in the ledger what the audit log and these rotated ones have and it lacks. It makes
// a lost ledger again, but only if forgive is set will that give a whole budget to a user of whom
// the logs have nothing.
func (f Files) Recover(rotated []string, forgive bool) (*policy.Ledger, error) {
	h, err := f.History(rotated...)
	if err != nil {
		return nil, err
	}
	if err := f.checkRecovery(h, forgive); err != nil {
		return nil, err
	}
	// Queries are dated in whole seconds, and the service may have answered one in this second.
	time.Sleep(time.Until(time.Now().Truncate(time.Second).Add(time.Second)))
	return f.openCaughtUp(h)
}

func (f Files) checkRecovery(h *policy.History, forgive bool) error {
	_, budgeted := f.File.Budget()
	if !budgeted && f.Owner.Role != federation.Holder {
		return errNoBudget
	}
	var unknown []string
	for _, user := range f.File.InRole(federation.User) {
		if !h.Knows(user.Name) {
			unknown = append(unknown, user.Name)
		}
	}
	if _, err := os.Stat(f.LedgerPath()); err == nil || !budgeted || forgive || len(unknown) == 0 {
		return nil
	}
	return option.Hint(
		fmt.Errorf("the logs have no answer to %s, who would get a whole budget", strings.Join(unknown, ", ")),
		"name the rotated logs too, or restore a backup of the ledger first; if that is as it should be, add `Forgive`")
}

// markers are the files that say that a holder has made its ledger, and where. There is one
// in each of its folders, so that one is found when a folder is lost or a flag has changed.
func (f Files) markers() (paths []string) {
	for _, folder := range []string{filepath.Dir(f.LedgerPath()), f.auditFolder(), f.Dir} {
		if folder != "" {
			paths = append(paths, filepath.Join(folder, f.Owner.Name+".ledger.made"))
		}
	}
	return paths
}

// readMarker returns the path of the ledger that the first existing marker names, and that of the marker.
func (f Files) readMarker() (ledger, marker string) {
	for _, marker := range f.markers() {
		if _, err := os.Stat(marker); err == nil {
			text, _ := os.ReadFile(marker) // The text only serves a hint.
			return strings.TrimSpace(string(text)), marker
		}
	}
	return "", ""
}

// writeMarkers writes the markers. Only the copy beside the ledger must succeed: other folders may be read-only.
func (f Files) writeMarkers() error {
	ledger, err := filepath.Abs(f.LedgerPath())
	if err != nil {
		return err
	}
	for _, marker := range f.markers() {
		if text, _ := os.ReadFile(marker); string(text) != ledger+"\n" {
			err = cmp.Or(err, policy.WriteWhole(marker, []byte(ledger+"\n")))
		}
	}
	if _, missing := os.Stat(f.markers()[0]); missing != nil {
		return cmp.Or(err, missing)
	}
	return nil
}

// StartAggregator returns the aggregator's ledger, or nil if there is no budget.
func (f Files) StartAggregator() (*policy.Ledger, error) {
	if _, budgeted := f.File.Budget(); !budgeted {
		return nil, nil
	}
	h, err := f.History()
	if err != nil {
		return nil, err
	}
	return f.openCurrent(h)
}

// StartHolder returns a holder's ledger, which it makes at its first start under version 2.
// Under version 1 it returns nil.
func (f Files) StartHolder(log *slog.Logger) (ledger *policy.Ledger, err error) {
	h, err := f.History()
	if err != nil {
		return nil, err
	}
	_, evidence := f.readMarker()
	if evidence == "" && h.Signed {
		evidence = "its audit log"
	}
	switch keepsLedger := f.File.Enforces(federation.Holder); {
	case !keepsLedger && evidence != "":
		return nil, option.Hint(fmt.Errorf(
			"the federation file is of version 1, and this holder has run under version 2, as %s shows", evidence),
			"put the file of version 2 back: under version 1 the aggregator could read this holder's records")
	case !keepsLedger:
		log.Warn("under version 1 of the federation file this holder trusts the aggregator with who asks, " +
			"with the salt and so with its records, with the noise and with the budget; 'pprc upgrade' ends that")
		return nil, nil
	case evidence != "":
		ledger, err = f.openCurrent(h)
	default:
		ledger, err = f.openCaughtUp(h)
		if err == nil {
			log.Info("made the ledger", "file", f.LedgerPath())
			f.refundAtFirstStart(ledger, h, log)
		}
	}
	if err != nil {
		return nil, err
	}
	if err := f.writeMarkers(); err != nil {
		return nil, errors.Join(err, ledger.Close())
	}
	return ledger, nil
}
