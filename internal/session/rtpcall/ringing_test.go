package rtpcall

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/j52/j52/internal/coding"
	"github.com/j52/j52/internal/network/media"
	"github.com/j52/j52/internal/session/lines"
)

// ringingPair returns a call with two seconds of programme, whose called end has not answered.
func ringingPair(t *testing.T) (caller, called *end) {
	f := offerOf(coding.L16)
	caller, called = newPair(t, f, tone(2*time.Second), lines.Config{})
	called.wire.agree(f)
	called.orders.Hold = true
	if err := called.call.Review(called.orders, &called.status); err != nil {
		t.Fatal(err)
	}
	return caller, called
}

func TestRinging(t *testing.T) {
	simulate(t, "until the answer", func(t *testing.T) {
		const answerAt = 8 * time.Second
		caller, called := ringingPair(t)
		called.each = func(now time.Duration) {
			if called.orders.Hold && len(called.heard) > 0 {
				t.Errorf("at %v the caller is heard before the answer", now)
			}
			called.orders.Hold = now < answerAt
		}
		caller.each = func(now time.Duration) {
			ringing, settled := now < answerAt, now > 200*ms && (now-answerAt).Abs() > 200*ms
			if s := caller.status; settled && (s.Ringing != ringing || s.Streams[0].Started == ringing) {
				t.Errorf("at %v, Ringing is %v and Started %v", now, s.Ringing, s.Streams[0].Started)
			}
		}
		runAll(caller, called)
		// All but what left before the first report came has waited.
		if want := tone(2 * time.Second)[2*countIn(20*ms, 48000):]; !slices.Equal(called.heard[max(len(called.heard)-len(want), 0):], want) {
			t.Errorf("%.2f s were heard, which do not end with the recording", called.seconds)
		}
	})
	simulate(t, "at an end that dies", func(t *testing.T) {
		caller, called := ringingPair(t)
		called.each = func(now time.Duration) {
			if now > time.Second {
				called.wire.far = &wire{take: func(media.Packet) {}}
			}
		}
		runAll(caller, called)
		if !strings.Contains(caller.err.Error(), "fell silent while it was ringing") {
			t.Error(caller.err)
		}
	})
}
