package settings

import (
	"strings"
	"testing"

	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/coding"
	"github.com/j52/j52/internal/session"
	"github.com/j52/j52/presets"
)

const (
	sipLine = "sip:studio@127.0.0.1"
	rtpLine = "rtp://127.0.0.1:5004"
)

func sending(line string, s presets.Settings, given ...string) Request {
	r := Request{Dials: true, Sends: true, Coding: s, Options: Options{Line: line}, Given: map[string]bool{}}
	for _, flag := range given {
		r.Given[flag] = true
	}
	return r
}

func TestOrderReachesTheLine(t *testing.T) {
	link := resolve(t, sending(sipLine, presets.Settings{Coding: "l24, g722,mpeg", Layer: new(3), SampleRate: new(32000)}))
	link.SetSource(pcm.Format{Rate: 44100, Channels: 1})
	line := link.Lines[0]
	want := [session.MaxOrder]session.Preference{{Kind: coding.L24}, {Kind: coding.G722}, {Kind: coding.MPEG, Layer: 3}}
	if c := line.Choice; c.Order != want || c.RTPOnly || c.Wish.Coding != coding.G722 || c.Wish.SampleRate != 32000 || line.SourceChannels != 1 {
		t.Errorf("%+v", line)
	}
	if least := link.Programmes[0].Input.File.Least; least != (pcm.Format{Rate: 32000}) {
		t.Errorf("the input is read as at least %+v", least)
	}
}

func TestEachLineTakesWhatItCanCarry(t *testing.T) {
	for _, c := range []struct {
		request Request
		// want is part of the error or of the one warning.
		want    string
		fails   bool
		rtpOnly bool
	}{
		{request: sending(sipLine, presets.Settings{Coding: "opus", Bitrate: new(100.0)}), rtpOnly: true},
		{request: sending(sipLine, presets.Settings{Bitrate: new(124.8)})},
		{request: sending(rtpLine, presets.Settings{Bitrate: new(144.0), SampleRate: new(24000)}), rtpOnly: true},
		{request: sending(udpLine, presets.Settings{Coding: "opus,g722"}), want: "cannot carry opus, so it uses g722"},
		{request: sending(rtpLine, presets.Settings{FEC: new(2)}, "fec"), want: "--fec has no effect"},
		{request: sending(sipLine, presets.Settings{Coding: "l16", Bitrate: new(64.0)}, "bitrate"), want: "--bitrate has no effect", rtpOnly: true},
		{request: sending(sipLine, presets.Settings{Coding: "opus", SampleRate: new(32000)}, "sample-rate"), want: "always at 48 kHz", rtpOnly: true},
		{request: sending(sipLine, presets.Settings{Coding: "opus", BChannels: new(2)}, "b-channels"), want: "--b-channels has no effect", rtpOnly: true},
		{request: sending(udpLine, presets.Settings{Coding: "l24"}), want: "needs a call over RTP", fails: true},
		{request: sending("file:x.line", presets.Settings{Coding: "opus"}), want: "needs a call over RTP", fails: true},
		{request: sending(sipLine, presets.Settings{BChannels: new(1), Bitrate: new(128.0)}), want: "cannot carry MPEG", fails: true},
		{request: sending(rtpLine, presets.Settings{Bitrate: new(124.8)}), want: "has 32, 48, 56", fails: true},
		{request: sending(rtpLine, presets.Settings{Bitrate: new(256.0), Mode: "mono"}), want: "Layer II mono at 48 kHz", fails: true},
	} {
		link, err := c.request.Resolve()
		var got string
		if err != nil {
			got = err.Error()
		} else {
			got = strings.Join(link.Warnings, "\n")
		}
		if (err != nil) != c.fails || !strings.Contains(got, c.want) || (got == "") != (c.want == "") || err == nil && link.Lines[0].Choice.RTPOnly != c.rtpOnly {
			t.Errorf("%s, %+v: %q, want %q", c.request.Options.Line, c.request.Coding, got, c.want)
		}
	}
}

func TestLinearAudioKeepsItsSourcesRateOnRTP(t *testing.T) {
	for line, want := range map[string]int{rtpLine: 44100, sipLine: 0} {
		link := resolve(t, sending(line, presets.Settings{Coding: "l16"}))
		link.SetSource(pcm.Format{Rate: 44100, Channels: 2})
		if got := link.Lines[0].Choice; got.Wish.SampleRate != want || got != link.Programmes[0].Choice.Choice {
			t.Errorf("%s: %+v", line, got)
		}
	}
}
