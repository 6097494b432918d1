//go:build !linux

package misdn

import (
	"errors"

	"github.com/j52/j52/isdn/internal/card"
)

var errNotLinux = errors.New("mISDN cards need Linux")

func openSpan(int, bool) (card.Span, error) { return nil, errNotLinux }

func list() ([]string, error) { return nil, errNotLinux }
