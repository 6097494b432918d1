package protocol

import (
	"fmt"

	"github.com/j52/j52/isdn"
)

// A Refusal is the listener's reason for not answering. As an error it is worded
// for the caller.
type Refusal uint8

// The reasons.
const (
	Busy Refusal = iota + 1
	NotReady
	NotAllowed
	NeedsKey
	HasNoKey
	WrongKey
	BadVersion
	BadTerms
)

var refusals = map[Refusal]struct{ caller, listener string }{
	Busy:       {"the far end is busy with another call", "busy"},
	NotReady:   {"the far end is running but is not answering calls", "not answering"},
	NotAllowed: {"the far end does not allow calls from this address", "its address is not allowed"},
	NeedsKey:   {"the far end needs a key, and this end has none", "it has no key"},
	HasNoKey:   {"this end has a key, and the far end has none", "it has a key, and this end has none"},
	WrongKey:   {"the two ends have different keys", "it has the wrong key"},
	BadVersion: {"the far end speaks another version of the protocol", "it speaks another version of the protocol"},
	BadTerms:   {"the far end cannot carry such a call", "it asked for a call that this end cannot carry"},
}

func (r Refusal) Error() string {
	if r == NotReady {
		return refusals[r].caller
	}
	if text, ok := refusals[r]; ok {
		return fmt.Sprintf("%v: %s", isdn.ErrRefused, text.caller)
	}
	return fmt.Sprintf("%v: reason %d", isdn.ErrRefused, uint8(r))
}

// Is makes every refusal an isdn.ErrRefused, except for ringing unanswered.
func (r Refusal) Is(target error) bool { return target == isdn.ErrRefused && r != NotReady }

// Why words the refusal for the listener's log.
func (r Refusal) Why() string { return refusals[r].listener }
