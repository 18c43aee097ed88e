package cli

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/pprc-go/pprc/protocol"
)

// A statusLine is one line of a terminal that is rewritten in place.
type statusLine struct {
	w     io.Writer
	shown string
}

// newStatusLine returns a line that shows nothing unless w is a terminal.
func newStatusLine(w io.Writer) *statusLine {
	if f, ok := w.(*os.File); !ok || !term.IsTerminal(int(f.Fd())) {
		w = io.Discard
	}
	return &statusLine{w: w}
}

// show replaces the line with text, which must be ASCII. It needs no escape
// codes, and leaves the cursor at the start.
func (l *statusLine) show(text string) {
	if text != l.shown {
		_, _ = fmt.Fprintf(l.w, "\r%-*s\r", len(l.shown), text) // the count matters, its progress does not
		l.shown = text
	}
}

func (l *statusLine) clear() { l.show("") }

// warner returns a function that prints a warning in the line's place.
func (l *statusLine) warner(cmd *cobra.Command) func(string) {
	return func(warning string) {
		l.clear()
		printWarnings(cmd, warning)
	}
}

// follow returns a function that shows the progress of a count.
func (l *statusLine) follow(holders int) func(protocol.Progress) {
	return func(p protocol.Progress) {
		switch p.Stage {
		case protocol.GeneratingKeys:
			l.show("generating keys")
		case protocol.Asking:
			l.show("encrypting the range")
		case protocol.Answering:
			percent := 100 * (float64(p.Holder) + p.Done) / float64(holders)
			l.show(fmt.Sprintf("counting: %d%%, holder %d of %d", int(percent), p.Holder+1, holders))
		case protocol.Finishing:
			l.show("sealing and opening the result")
		}
	}
}

// followTable returns a function that shows the progress of a table as a bar. Once that
// has a row, an interrupted command is given the time to print it.
func (l *statusLine) followTable(ctx context.Context, holders int) func(protocol.Progress) {
	const length = 24
	var start time.Time
	return func(p protocol.Progress) {
		done := float64(p.Query)
		switch p.Stage {
		case protocol.GeneratingKeys:
			l.show("generating keys")
			return
		case protocol.Asking:
			start = cmp.Or(start, time.Now())
		case protocol.Answering:
			done += (float64(p.Holder) + p.Done) / float64(holders)
		case protocol.Finishing:
			done++
		}
		share := done / float64(max(p.Queries, 1))
		text := fmt.Sprintf("[%-*s] %d%%, query %d of %d", length, strings.Repeat("#", int(share*length)),
			int(100*share), p.Query+1, max(p.Queries, 1))
		if p.Query > 0 {
			waitOnInterrupt(ctx)
			left := time.Duration(float64(time.Since(start)) * (1 - share) / share)
			text += fmt.Sprintf(", about %s left", left.Round(time.Second))
		}
		l.show(text)
	}
}
