package fit

import (
	"slices"
	"testing"

	"github.com/j52/j52/mpegaudio"
	"github.com/j52/j52/rsfec"
)

// FuzzSynchroniser runs a script that makes a line of real units and damages it.
// Random octets never pass a CRC, and a line given as octets is so long that the
// fuzzer spends all its time on shortening it. The frames are small, for speed.
func FuzzSynchroniser(f *testing.F) {
	const maxScript, units = 21, 8
	mono := mpegaudio.SingleChannel
	formats := []Format{
		{LineRate: 32000, SampleRate: 48000, Layer: 2, Mode: mono, Method: Free},
		{LineRate: 40000, SampleRate: 44100, Layer: 2, Mode: mono, FEC: 1},
		{LineRate: 54400, SampleRate: 48000, Layer: 3, FEC: 3},
		{LineRate: 32000, SampleRate: 24000, Layer: 3, Mode: mono},
		{LineRate: 54400, SampleRate: 48000, Layer: 2, Mode: mono, Dialect: Dialect{ByBits: true}},
		{LineRate: 40000, SampleRate: 44100, Layer: 2, Mode: mono, FEC: 3, Dialect: Dialect{Words: 4, After: true, Prefix: InCode, Extent: WholeFrame, ByBits: true}},
		{LineRate: 54400, SampleRate: 48000, Layer: 3, FEC: 2, Dialect: Dialect{Words: 3, WordsBelow: 2, Order: rsfec.Grouped, Prefix: BeforeParity}},
		{LineRate: 32000, SampleRate: 48000, Layer: 2, Mode: mono, FEC: 3, Dialect: Dialect{Order: rsfec.Restart}},
	}
	var streams []stream
	for i, format := range formats {
		streams = append(streams, makeStream(f, mustPlan(f, format), units+1))
		f.Add([]byte{byte(i), 0, 3, 1, 200, 0, 2, 4, 9})
	}
	f.Add([]byte{0x5A, 0, 2, 2, 3, 0, 1, 5, 40, 6, 0x1B, 0, 3, 7, 0xFF, 3, 90})
	f.Fuzz(func(t *testing.T, script []byte) {
		if len(script) == 0 || len(script) > maxScript {
			return
		}
		which, sense := int(script[0])%len(formats), Sense(script[0]>>3)%senses
		fec := []int{int(formats[which].FEC), Unsignalled, 0, 3}[script[0]>>6]
		frames, written, next := 0, 0, 0
		s := NewSynchroniser(formats[which].LineRate, fec, func(f Frame) {
			frames++
			if f.State < Missing && len(f.Octets) < mpegaudio.HeaderSize || f.Header.SampleRate == 0 || frames > 10+written {
				t.Fatalf("frame %d: %+v", frames, f)
			}
		})
		s.Patient = script[0]&0x20 != 0
		var line []byte
		flush := func(lost []bool) {
			written += len(line)
			sense.Turn(line)
			s.Write(line, lost)
			line = line[:0]
		}
		for step := range slices.Chunk(script[1:len(script)-(len(script)-1)%2], 2) {
			n, high := int(step[1]), int(step[0]>>3)
			switch step[0] % 8 {
			case 0:
				from := streams[which]
				end := min(next+1+n%3, units)
				line = append(line, from.octets[from.starts[next]:from.starts[end]]...)
				next = end % units
			case 1:
				if len(line) > 0 {
					line[(high/8<<8+n)%len(line)] ^= 1 << (high % 8)
				}
			case 2:
				line = shifted(line[:max(len(line)-n, 0)], high%8)
			case 3:
				line = append(line, ones(n)...)
			case 4:
				flush(slices.Repeat([]bool{high%2 == 0}, min(n, len(line))))
			case 5:
				flush(nil)
				s.Switch(lineRates[n%len(lineRates)], high%5-1)
			case 6:
				flush(nil)
				which = n % len(formats)
				s.Switch(formats[which].LineRate, int(formats[which].FEC))
			case 7:
				line = append(line, script[:n%len(script)]...)
			}
		}
		flush(nil)
		s.End()
	})
}
