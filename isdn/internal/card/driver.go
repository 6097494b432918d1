// Package card makes an isdn.Port of an ISDN card. It holds all that the DAHDI
// and mISDN lines have in common: the spec, call control over Q.921 and Q.931,
// and the bundling of B-channels into one line. A Driver supplies the kernel's
// part.
package card

import (
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/j52/j52/isdn"
	"github.com/j52/j52/isdn/internal/q931"
)

// A Driver is one kernel interface to cards.
type Driver struct {
	// Scheme is the word before the colon in a line's name.
	Scheme string
	// First and Last bound the numbers of its spans.
	First, Last int
	// Aligned says that a Stream may have several slots.
	Aligned bool
	// ErrSpec is wrapped by every complaint about a spec.
	ErrSpec error
	// Open opens a span, and its D-channel if signalling is set.
	Open func(number int, signalling bool) (Span, error)
}

// A Span is one basic or primary rate interface. Only Wait may be called while
// another of its methods runs, and only Wait blocks.
type Span interface {
	// Primary reports whether it is an E1 or T1, even one with few slots in use.
	Primary() bool
	// Slots returns the time slots that can carry a Stream.
	Slots() q931.Slots
	// Alarm says what is wrong with the physical line, or is empty.
	Alarm() string
	// Wait returns when a frame may have arrived, or after d at the latest.
	Wait(d time.Duration)
	// ReadFrame returns the next frame on the D-channel, without its check
	// sequence, or nil. It is valid until the next call.
	ReadFrame() ([]byte, error)
	// WriteFrame sends a frame, or drops it if the line cannot take it now.
	WriteFrame(frame []byte) error
	// Stream opens time slots, which stay octet-aligned in both directions.
	Stream(slots []int) (Stream, error)
	Close() error
}

// A Stream carries octet times, each an octet of every slot in turn with bit 1
// the most significant. Its methods keep Span's rules and do not allocate.
type Stream interface {
	// Start begins sending afresh, with lead octet times of idle in front. If
	// flush is set, as it is the first time, it also discards what has arrived.
	Start(lead int, flush bool) error
	// Wait returns when octets may have arrived, or after d at the latest.
	Wait(d time.Duration)
	// Read returns as many of the octets that have arrived as fit in p. With
	// them, ErrUnderrun or ErrOverrun asks for a new Start.
	Read(p []byte) (int, error)
	// Write returns how many octets the card took. The rest are offered again.
	Write(p []byte) (int, error)
	Close() error
}

// What a Stream reports when its reader was late.
var (
	ErrUnderrun = errors.New("the card ran out of octets to send")
	ErrOverrun  = errors.New("the card had no room for what it received")
)

// Options are those of the public packages.
type Options struct {
	Call     bool
	Channels int
	Bearer   isdn.Bearer
	Log      *slog.Logger
	Calls    int
}

// Open checks a spec, then opens the spans that it names.
func Open(d Driver, spec string, o Options) (isdn.Port, error) {
	cfg, err := parseSpec(d, spec, o)
	if err != nil {
		return nil, fmt.Errorf("%w %q: %w", d.ErrSpec, d.Scheme+":"+spec, err)
	}
	if cfg.slots != nil {
		return openLeased(cfg)
	}
	return openSwitched(cfg)
}

// Ranges writes slots as a spec does: "1-15,17-31".
func Ranges(slots q931.Slots) string {
	text := ""
	for _, s := range slots.List() {
		first, last := slots<<1>>s&1 == 0, slots>>s&2 == 0
		switch {
		case first:
			text += fmt.Sprintf(",%d", s)
		case last:
			text += fmt.Sprintf("-%d", s)
		}
	}
	if text == "" {
		return "none"
	}
	return text[1:]
}
