package main

import (
	"fmt"
	"io"
	"os"

	"golang.org/x/term"

	"github.com/pprc-go/pprc/baselines"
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

// follow returns a function that shows the progress of a count.
func (l *statusLine) follow(holders int) func(baselines.Progress) {
	return func(p baselines.Progress) {
		switch p.Stage {
		case baselines.GeneratingKeys:
			l.show("generating keys")
		case baselines.Asking:
			l.show("encrypting the range")
		case baselines.Answering:
			percent := 100 * (float64(p.Holder) + p.Done) / float64(holders)
			l.show(fmt.Sprintf("counting: %d%%, holder %d of %d", int(percent), p.Holder+1, holders))
		case baselines.Finishing:
			l.show("sealing and opening the result")
		}
	}
}
