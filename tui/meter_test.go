package tui

import (
	"strings"
	"testing"
	"time"

	"github.com/charmbracelet/x/ansi"
)

func sending(levels ...Level) Snapshot {
	return Snapshot{State: OnAir, Send: Direction{Mode: "Layer II", Levels: levels}}
}

func TestBarFollowsTheScale(t *testing.T) {
	var m meter
	m.update(sending(Level{Peak: 0.5012}).Send, time.Second)                       // -6 dBFS
	m.update(sending(Level{Peak: 0.0631, RMS: 0.0162}).Send, 950*time.Millisecond) // -24 and -36 dBFS
	want := strings.Repeat("█", 24) + strings.Repeat("▒", 12) + strings.Repeat("·", 17) + "▌" + strings.Repeat("·", 6)
	var got string
	for _, s := range m.needles[0].bar(60) {
		got += s.text
	}
	if got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
	// The bar starts two cells in.
	if labels := ansi.Strip(look{}.draw(scale(60 + meterMargin))); !strings.HasSuffix(labels[:2+24], "-36") || !strings.HasSuffix(labels[:2+54], "-6") {
		t.Errorf("scale %q", labels)
	}
}

func TestPeakHoldAndClip(t *testing.T) {
	r := newRig(t, sending(Level{Peak: 32767.0 / 32768, RMS: 0.1}, Level{Peak: 0.99, RMS: 0.1}))
	r.link = sending(Level{Peak: 0.1, RMS: 0.1}, Level{Peak: 0.1, RMS: 0.1})
	r.wait(holdTime - refresh)
	r.shows("0.0 -20.0 CLIP R", "-0.1 -20.0 -60")
	r.wait(time.Second)
	r.shows("-20.0 -20.0 CLIP")
	r.wait(refresh)
	r.hides("CLIP")
}

func TestSilence(t *testing.T) {
	loud, hiss := Level{Peak: 0.5, RMS: 0.1}, Level{Peak: 0.002, RMS: 0.001}
	r := newRig(t, sending(loud, loud))
	r.link = sending(loud, hiss)
	r.wait(silenceTime - refresh)
	r.hides("SILENT")
	r.wait(refresh)
	r.shows("-6.0 -20.0 R", "SILENT -60") // one dead leg, and nothing for Receive
	if n := strings.Count(r.screen(), "SILENT"); n != 1 {
		t.Errorf("%d warnings", n)
	}

	r.link = sending(loud, loud)
	r.wait(refresh)
	r.hides("SILENT")
	r.link = sending() // The source has stopped.
	r.wait(silenceTime)
	r.shows("SILENT")
	r.link = Snapshot{}
	r.wait(refresh)
	r.hides("SILENT")
}

func TestHistory(t *testing.T) {
	r := newRig(t, Snapshot{Receive: Direction{Concealed: 5000}})
	r.wait(time.Second - refresh)
	for _, n := range []uint64{1, 0, 1000, 30} {
		r.link.Receive.Concealed += n
		r.wait(time.Second)
	}
	r.shows("Concealed 6031", "····▁·█▄")
	r.Update(tick(r.now.Add(1000 * time.Hour)))
	if r.hides("▁"); len(r.concealed.seconds) != historySeconds {
		t.Errorf("%d seconds are kept", len(r.concealed.seconds))
	}
}
