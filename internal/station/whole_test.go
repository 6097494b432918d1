package station_test

import (
	"testing"
	"time"

	"github.com/j52/j52/internal/settings"
)

func TestOnlyAFileWithOneWayToGoIsSentWhole(t *testing.T) {
	fallback := func(r *settings.Request) { r.Options.Fallback = "recording.wav" }
	listens := func(r *settings.Request) { r.Sends = false }
	file := input("recording.wav")
	for name, c := range map[string]struct {
		options []option
		whole   bool
	}{
		"a file":                  {[]option{file}, true},
		"a tone":                  {nil, false},
		"a tone with a fallback":  {[]option{fallback}, false},
		"a file with a fallback":  {[]option{file, fallback}, false},
		"a file with a backup":    {[]option{file, withBackup(backupLine, time.Minute)}, false},
		"a file as a return feed": {[]option{file, listens}, false},
	} {
		onBench(t, func(b *bench) {
			b.recording(2 * s)
			m := b.mockTransport()
			b.studio()
			b.field(c.options...)
			b.wait(s)
			if b.main.Calls() != 1 || m.whole.Load() != c.whole {
				b.Errorf("%s: %d calls, whole %t", name, b.main.Calls(), m.whole.Load())
			}
		})
	}
}

func TestWholeFileEndsOnlyOnceItIsConfirmed(t *testing.T) {
	onBench(t, func(b *bench) {
		m := b.mockTransport()
		m.unconfirmed.Store(int64(20 * ms))
		b.studio()
		field := b.field(input(b.recording(s)))
		b.wait(10 * s)
		if field.ended() {
			b.Fatal("it has not waited")
		}
		m.unconfirmed.Store(0)
		b.within(100*ms, "ending", field.ended)
		if field.err != nil {
			b.Error(field.err)
		}
	})
}
