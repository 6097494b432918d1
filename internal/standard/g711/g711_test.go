package g711

import (
	"encoding/binary"
	"testing"

	"github.com/j52/j52/internal/audio/pcm/pcmtest"
)

func TestEveryValueMatchesFFmpeg(t *testing.T) {
	var samples, octets []byte
	for i := range 65536 {
		samples = binary.LittleEndian.AppendUint16(samples, uint16(i))
	}
	for i := range 256 {
		octets = append(octets, byte(i))
	}
	for _, law := range []struct {
		name   string
		encode func(int16) byte
		decode func(byte) int16
	}{{"alaw", EncodeALaw, DecodeALaw}, {"mulaw", EncodeMuLaw, DecodeMuLaw}} {
		coded := pcmtest.Run(t, samples, "ffmpeg -f s16le -ar 8000 -i - -f "+law.name+" -")
		for i := range 65536 {
			if got := law.encode(int16(i)); got != coded[i] {
				t.Fatalf("%s: %d encodes as %#x, ffmpeg %#x", law.name, int16(i), got, coded[i])
			}
		}
		levels := pcmtest.Int16s(pcmtest.Run(t, octets, "ffmpeg -f "+law.name+" -ar 8000 -i - -f s16le -"))
		for _, b := range octets {
			if got := law.decode(b); got != levels[b] {
				t.Fatalf("%s: %#x decodes as %d, ffmpeg %d", law.name, b, got, levels[b])
			}
		}
	}
}
