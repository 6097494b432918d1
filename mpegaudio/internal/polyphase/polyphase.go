// Package polyphase is the 32-band filter bank that all three layers share
// (ISO/IEC 11172-3 Figures C.4 and A.2).
package polyphase

const (
	// Bands is the number of sub-bands, and of audio samples in a time slot.
	Bands = 32
	// Delay is the number of samples by which synthesis lags analysis.
	Delay = 481

	taps = 512
	// history is the number of earlier time slots that the window reaches.
	history = taps/Bands - 1
	// batch bounds the time slots that a kernel works on at once.
	batch = 36
)

// A Slot holds one sample of each sub-band.
type Slot = [Bands]float32

// analysisWindow is C[i] in order of time, oldest first, and synthesisWindow is D[i].
var analysisWindow, synthesisWindow = func() (c, d [history + 1]Slot) {
	for i := range taps {
		c[i/Bands][i%Bands] = window(taps-1-i) / Bands
		d[i/Bands][i%Bands] = window(i)
	}
	return c, d
}()

// Analysis splits one channel into sub-bands. The zero value has heard silence.
type Analysis struct {
	x [history + batch]Slot
}

// Process fills out from the samples pcm[0], pcm[stride], pcm[2*stride] and so
// on, of which there must be 32 for each slot.
func (a *Analysis) Process(out []Slot, pcm []float32, stride int) {
	for done := 0; done < len(out); done += batch {
		n := min(len(out)-done, batch)
		gather(a.x[history:history+n], pcm[done*Bands*stride:], stride)
		analyse(out[done:done+n], a.x[:history+n])
		copy(a.x[:history], a.x[n:])
	}
}

// Synthesis joins the sub-bands of one channel. The zero value is silent.
type Synthesis struct {
	v [history + batch][2]Slot
}

// Process writes 32 samples for each slot of in to pcm[0], pcm[stride],
// pcm[2*stride] and so on.
func (s *Synthesis) Process(pcm []float32, stride int, in []Slot) {
	for done := 0; done < len(in); done += batch {
		n := min(len(in)-done, batch)
		synthesise(pcm[done*Bands*stride:], stride, s.v[:history+n], in[done:done+n])
		copy(s.v[:history], s.v[n:])
	}
}
