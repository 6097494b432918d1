package rtpline

import (
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/j52/j52/internal/network/media"
)

func TestSDPAsPeopleWriteIt(t *testing.T) {
	const plain = "m=audio 5004 RTP/AVP 96\na=rtpmap:96 L24/48000/2"
	want := []media.Format{{PayloadType: 96, Name: "L24", ClockRate: 48000, Channels: 2}}
	for name, text := range map[string]string{
		"two lines":     plain,
		"BOM and CRLF":  "\ufeff" + strings.ReplaceAll(plain, "\n", "\r\n"),
		"UTF-16":        "\xff\xfe" + strings.Join(strings.Split(plain, ""), "\x00"),
		"ffmpeg's":      "SDP:\nv=0\no=- 0 0 IN IP4 127.0.0.1\ns=No Name\nb=AS:2304\n" + plain + "\n\n",
		"indented":      "  m=audio  6000  RTP/AVP 96 \n\ta=rtpmap: 96 L24/48000/2 \n",
		"among several": "m=video 5000 RTP/AVP 96\na=rtpmap:96 H264/90000\nm=audio 5002 RTP/AVP 0\n" + plain + "\nm=audio 5006 RTP/AVP 8",
	} {
		if got, err := formatsIn(text, 5004); err != nil || !slices.Equal(got, want) {
			t.Errorf("%s: %+v, %v", name, got, err)
		}
	}
	for text, want := range map[string]string{"RIFF": "no SDP for audio", "m=audio 5004 RTP/SAVP 0": "SRTP"} {
		if _, err := formatsIn(text, 5004); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", text, err)
		}
	}
}

func TestOwnSDPIsReadBack(t *testing.T) {
	f := media.Format{PayloadType: 14, Name: "MPA", ClockRate: 90000, Parameters: "layer=2", Resend: 124, PacketTime: 24 * time.Millisecond}
	text := describe(f, netip.MustParseAddrPort("239.1.2.3:5004"), 8)
	f.PacketTime = 0
	if got, err := formatsIn(text, 5004); err != nil || got[0] != f || !strings.Contains(text, "c=IN IP4 239.1.2.3/8\r\n") {
		t.Errorf("%s\n%+v, %v", text, got, err)
	}
}

func FuzzSDP(f *testing.F) {
	f.Add("m=audio 5004 RTP/AVPF 96 97\na=rtpmap:96 L24/48000/2\na=rtpmap:97 rtx/48000\na=fmtp:97 apt=96")
	f.Add("rtp://[::1]:5004?sdp=x&ttl=3")
	f.Fuzz(func(t *testing.T, text string) {
		_, _ = parse(text, len(text)%2 == 0)
		formats, _ := formatsIn(text, 5004)
		for _, format := range formats {
			if format.PayloadType > 127 || format.Resend > 127 {
				t.Errorf("%+v", format)
			}
		}
	})
}
