package lines

import (
	"fmt"
	"io"
	"net/netip"
	"strings"
	"time"

	"github.com/j52/j52/internal/network/media"
	"github.com/j52/j52/internal/session"
	"github.com/j52/j52/internal/session/terminal"
	"github.com/j52/j52/internal/usage"
	"github.com/j52/j52/isdn/g704"
	"github.com/j52/j52/isdn/impair"
)

// Config is all that is fixed about one line.
type Config struct {
	// Spec names the line as the command line does.
	Spec string
	// Dials is set at the end that makes the calls, and Sends at the end that the
	// programme comes from. The end that writes a file does both.
	Dials, Sends bool
	// Once says that the run ends with its first call.
	Once bool
	// Calls is how many an answering end takes at once, where the line can. Zero means one.
	Calls int
	session.Shape
	// Choice is what a call over RTP first offers, for a source of SourceChannels.
	Choice         session.Choice
	SourceChannels int
	// Codings is what a sip: line offers besides CLEARMODE.
	Codings media.Menu
	// Circuit is nil unless the framing is G.704.
	Circuit *Circuit
	// Restricted asks for 56 kbit/s working, and Flexible for a circuit's time
	// slots to be announced in time slot 1.
	Restricted, Flexible bool
	// Loop is what the Loopback command asks of the far end.
	Loop terminal.Loop
	// Impair, if set, makes it a test line.
	Impair *impair.Spec
	// Paced holds a file line to real time, for a sound card's sake.
	Paced bool
	// Reader or Writer, if set, stands in for the file of a file line.
	Reader io.Reader
	Writer io.Writer

	// Key, Allow and Open guard a packet line.
	Key   []byte
	Allow []netip.Prefix
	Open  bool
	// These tune a packet line, as in udp.Config.
	DSCP, Parity                     int
	ParitySpan, MinBuffer, MaxBuffer time.Duration
	// Paths are further ways to the listener that Spec names, each a udp:// line.
	Paths []string
	// LowestRate is the bit rate below which congestion may not step the coding
	// down. Zero allows any, and KeepRate none.
	LowestRate int
}

// KeepRate is the Config.LowestRate that forbids a step down.
const KeepRate = -1

// Circuit describes a G.704 circuit.
type Circuit struct {
	// Kind may be 0: a file that is read tells, and anything else is an E1.
	Kind g704.Kind
	// Slots are all the time slots in use, in ascending order.
	Slots []int
	// Separate says that no programme spans slots, so they need not keep in step.
	Separate bool
}

// Path returns the file that a line names, or "" if it names none.
func Path(spec string) string {
	if path, ok := strings.CutPrefix(spec, "file:"); ok {
		return path
	}
	return ""
}

// Check finds the mistakes that need nothing to be opened.
func (s Config) Check() error {
	name, rest, _ := strings.Cut(s.Spec, ":")
	k, known := kinds[name]
	switch {
	case !known || rest == "":
		return usage.Errorf("%q is no line: use file:PATH, udp://HOST:PORT, rtp://HOST:PORT, aal2://HOST:PORT, sip:USER@HOST, dahdi:SPAN or misdn:PORT", s.Spec)
	case s.Key != nil && !k.Encrypts:
		return usage.Errorf("only udp:// lines can be encrypted, so --key-file would not protect this %s line", name)
	case len(s.Allow) > 0 && k.Card:
		return usage.Errorf("--allow lists networks: on a card, list callers' numbers in the line, as in %s:1?allow=5551234", name)
	case k.Frames && s.Dials != s.Sends:
		return usage.Errorf("an rtp:// line has no calls: j52enc sends to the address, and j52dec listens on it")
	case k.Frames && (s.Circuit != nil || s.Impair != nil):
		return usage.Errorf("an rtp:// line carries frames and no octets, so it takes neither --framing g704 nor --impair")
	case s.Impair != nil && s.Impair.Paths != nil && name != "udp":
		return usage.Errorf("--impair: only udp:// lines take delay, outage, cut, rate, queue, trace, or a path or direction, so they would not touch this %s line", name)
	case len(s.Paths) > 0 && !k.Paths:
		return usage.Errorf("only a udp:// line can have further paths, and this is a %s line: for a second line of any kind, use --backup", name)
	case k.Paths:
		_, err := udpWays(s)
		return err
	}
	return nil
}

// At names a listener once it is bound to an address, with the port that it got
// in place of port 0.
func (s Config) At(bound netip.AddrPort) string {
	name, options, found := strings.Cut(s.Spec, "?")
	host, anyPort := strings.CutSuffix(name, ":0")
	switch {
	case bound.IsValid() && strings.HasPrefix(name, "udp:"):
		return "udp://" + bound.String()
	case !bound.IsValid() || !anyPort:
		return s.Spec
	case found:
		return fmt.Sprintf("%s:%d?%s", host, bound.Port(), options)
	}
	return fmt.Sprintf("%s:%d", host, bound.Port())
}

// Traits returns those of the line's kind, or none if it is unknown.
func (s Config) Traits() Traits {
	name, _, _ := strings.Cut(s.Spec, ":")
	return kinds[name].Traits
}

// Leased reports whether the line is permanent time slots on a card, with no calls.
func (s Config) Leased() bool {
	return s.Traits().Card && (s.Circuit != nil || strings.Contains(s.Spec, "slots="))
}

// Paid reports whether a call on the line may cost money for as long as it is held.
func (s Config) Paid() bool { return s.Traits().Billed && !s.Leased() }

// Capacity returns the number of calls that may be up at once.
func (s Config) Capacity() int {
	if t := s.Traits(); s.Dials || !t.Packets && !t.Card || t.Frames || s.Leased() {
		return 1
	}
	return max(s.Calls, 1)
}
