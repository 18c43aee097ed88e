package loader

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"syscall"
	"time"

	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/internal/input/records"
	"github.com/pprc-go/pprc/internal/question"
)

// stopWait is how long a read has to stop, and to cancel a database's query, before it is abandoned.
const stopWait = time.Second

// readInTime is read with a deadline. It marks the old records as stale once the read is overdue. The read
// has its own goroutine, since nothing can interrupt some calls, such as those to a file system that hangs.
func (l *Loader) readInTime(ctx context.Context, dealt *records.DealCheck) (question.Data, records.Report, error) {
	if l.stdinUsed {
		return question.Data{}, records.Report{}, errors.New("standard input cannot be read again: restart, or serve a file")
	}
	l.stdinUsed = slices.Contains(l.Paths, StdinPath)
	late := option.Hint(fmt.Errorf("the load did not end within %s", l.Timeout),
		"look for an export or a database that hangs, or raise `LoadTimeout`")
	ctx, cancel := context.WithTimeoutCause(ctx, l.Timeout, late)
	defer cancel()
	var (
		data   question.Data
		report records.Report
		err    error
	)
	ended := make(chan struct{})
	go func() {
		defer close(ended)
		data, report, err = l.read(ctx, dealt)
	}()
	for overdue := time.After(l.StaleAfter); ctx.Err() == nil; {
		select {
		case <-ended:
			if ctx.Err() == nil {
				return data, report, err
			}
		case <-overdue:
			l.Log.Warn("the load is overdue, so any old records now count as stale")
			l.Into.Fail()
		case <-ctx.Done():
		}
	}
	l.wakePipes()
	select {
	case <-ended:
	case <-time.After(stopWait):
	}
	return question.Data{}, records.Report{}, context.Cause(ctx)
}

// wakePipes ends a wait for the writer of a named pipe. Otherwise the abandoned read would meet the next
// export, and break it off.
func (l *Loader) wakePipes() {
	for _, path := range l.Paths {
		if path == StdinPath || !isPipe(path) {
			continue
		}
		if pipe, err := os.OpenFile(path, os.O_WRONLY|syscall.O_NONBLOCK, 0); err == nil { //nolint:gosec // The holder names the file.
			_ = pipe.Close()
		}
	}
}
