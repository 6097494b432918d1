package layer3

import "testing"

const benchFrames = 200

func reportSpeed(b *testing.B) {
	b.ReportMetric(float64(b.N)*frameSamples/48000/b.Elapsed().Seconds(), "x-real-time")
}

func BenchmarkEncode(b *testing.B) {
	e, pcm, slot := newEncoder(b, joint128), programme(benchFrames, 2), slotAt(48000, 128000, false)
	for i := 0; b.Loop(); i++ {
		if _, err := e.Encode(pcm[i%benchFrames*2*frameSamples:][:2*frameSamples], slot); err != nil {
			b.Fatal(err)
		}
	}
	reportSpeed(b)
}

func BenchmarkDecode(b *testing.B) {
	frames := encode(b, joint128, programme(benchFrames, 2), constant(joint128))
	d, pcm := NewDecoder(), make([]float32, 2*frameSamples)
	for i := 0; b.Loop(); i++ {
		if _, err := d.Decode(pcm, frames[i%benchFrames]); err != nil {
			b.Fatal(err)
		}
	}
	reportSpeed(b)
}
