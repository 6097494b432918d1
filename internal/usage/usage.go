// Package usage marks the errors that mean a wrong call, which exit with status
// 2, as against failures, which exit with 1.
package usage

import (
	"errors"
	"fmt"
)

type wrongCall struct{ error }

func (w wrongCall) Unwrap() error { return w.error }

// Wrap marks an error, unless it is nil.
func Wrap(err error) error {
	if err == nil {
		return nil
	}
	return wrongCall{err}
}

// Errorf is fmt.Errorf for a wrong call.
func Errorf(format string, a ...any) error { return Wrap(fmt.Errorf(format, a...)) }

// Is reports whether an error is marked.
func Is(err error) bool { return errors.As(err, new(wrongCall)) }
