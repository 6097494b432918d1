// Package polyphase is the 32-band filter bank that all three layers share
// (ISO/IEC 11172-3 Figures C.4 and A.2).
package polyphase

import "unsafe"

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

// analysisWindow is C[i] in order of time, oldest first. synthesisWindow is
// D[i], with the sign that the matrix gives the value of V that it multiplies.
var analysisWindow, synthesisWindow = func() (c, d [history + 1]Slot) {
	for i := range taps {
		c[i/Bands][i%Bands] = window(taps-1-i) / Bands
		d[i/Bands][i%Bands] = window(i)
		if i%(2*Bands) > Bands/2 {
			d[i/Bands][i%Bands] = -window(i)
		}
	}
	return c, d
}()

// Analysis splits one channel into sub-bands. The zero value has heard silence.
type Analysis struct {
	x [history + batch]Slot
}

// Process fills out from pcm, which must have 32 samples for each slot.
func (a *Analysis) Process(out []Slot, pcm []float32) {
	for done := 0; done < len(out); done += batch {
		n := min(len(out)-done, batch)
		copy(flat(a.x[history:]), pcm[done*Bands:][:n*Bands])
		analyse(out[done:done+n], a.x[:history+n])
		copy(a.x[:history], a.x[n:])
	}
}

// Synthesis joins the sub-bands of one channel. The zero value is silent.
type Synthesis struct {
	v [history + batch][2]Slot
}

// Process writes 32 samples of audio to out for each slot of in. They may be the same slice.
func (s *Synthesis) Process(out, in []Slot) {
	for done := 0; done < len(in); done += batch {
		n := min(len(in)-done, batch)
		synthesise(out[done:done+n], s.v[:history+n], in[done:done+n])
		copy(s.v[:history], s.v[n:])
	}
}

// Interleave writes the audio of one channel or two to pcm.
func Interleave(pcm []float32, channels [][]Slot) {
	left := channels[0]
	pcm = pcm[:len(channels)*len(left)*Bands]
	if len(channels) == 1 {
		copy(pcm, flat(left))
	} else {
		interleave(pcm, left, channels[1][:len(left)])
	}
}

// flat returns the samples of slots, end to end.
func flat(slots []Slot) []float32 {
	return unsafe.Slice((*float32)(unsafe.Pointer(unsafe.SliceData(slots))), len(slots)*Bands)
}
