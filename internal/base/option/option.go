// Package option lets a library's messages name the options that its caller
// set, without knowing how the caller spells them.
//
// A message writes an option as its exported Go name between backquotes:
//
//	name one with `Columns` id=NAME
//
// That is what a program's author wants to read. The command line passes each
// message through [Respell], and its user reads the flag.
package option

import (
	"fmt"
	"regexp"
)

var quoted = regexp.MustCompile("`[A-Z][A-Za-z]*`")

// An Error is a refusal of an option's value.
type Error struct {
	// Name is the option's Go name.
	Name string
	err  error
}

func (e *Error) Error() string { return e.err.Error() }
func (e *Error) Unwrap() error { return e.err }

// Errorf is [fmt.Errorf] for an [Error] about the first option that the message
// names.
func Errorf(format string, args ...any) error {
	e := &Error{err: fmt.Errorf(format, args...)}
	if name := quoted.FindString(e.Error()); name != "" {
		e.Name = unquote(name)
	}
	return e
}

// Respell replaces the name of each option in text by what spell returns for
// it. A name for which that is "" stays as it is.
func Respell(text string, spell func(name string) string) string {
	return quoted.ReplaceAllStringFunc(text, func(name string) string {
		if spelt := spell(unquote(name)); spelt != "" {
			return spelt
		}
		return name
	})
}

func unquote(name string) string { return name[1 : len(name)-1] }

// Hint adds to err a line that says what to do about it.
func Hint(err error, hint string) error { return fmt.Errorf("%w\nhint: %s", err, hint) }

// Of blames an option for an error whose message does not name it.
func Of(name string, err error) error { return &Error{name, err} }
