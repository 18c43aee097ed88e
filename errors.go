package pprc

import (
	"errors"

	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/internal/input/records"
	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/net/service"
)

var (
	// ErrTryLater marks a query that may succeed later, with nothing changed: a party
	// is down, busy or late, or the user is over its rate.
	ErrTryLater = service.ErrTryLater
	// ErrInsecure reports a federation whose backend protects nothing, where
	// [DialOptions.InsecureBackend] is not set.
	ErrInsecure = federation.ErrInsecureBackend
	// ErrOutside marks the [DataError] of a record that is not on the [Grid].
	ErrOutside = records.ErrOutside
)

// A DataError is a fault in a holder's file, or in one of its records.
type DataError struct {
	// File is the path, or "holder N" for the Nth holder if it is from [Records].
	File string
	// Line is the place of the line, row or record from 1, or 0 for the whole file.
	Line int
	// Cause is the same for all records with the same fault. Unlike the error's text,
	// it never quotes one.
	Cause string

	err error
}

func (e *DataError) Error() string { return e.err.Error() }
func (e *DataError) Unwrap() error { return e.err }

// An OptionError is an option, or a part of a [Query], that cannot be used.
type OptionError struct {
	// Option is the name of the field, such as "Backend".
	Option string

	err error
}

func (e *OptionError) Error() string { return e.err.Error() }
func (e *OptionError) Unwrap() error { return e.err }

// typed gives an error of the internal packages its exported type.
func typed(err error) error {
	if fault, ok := errors.AsType[*records.Error](err); ok {
		return &DataError{fault.File, fault.Line, fault.Cause, err}
	}
	if refusal, ok := errors.AsType[*option.Error](err); ok {
		return &OptionError{refusal.Name, err}
	}
	return service.MarkTryLater(err)
}
