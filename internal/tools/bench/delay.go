package main

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os/exec"
	"slices"
	"time"

	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/audio/synth"
	"github.com/j52/j52/internal/coding/coder"
	"github.com/j52/j52/internal/session/terminal"
	"github.com/j52/j52/internal/test/simlink"
	"github.com/j52/j52/isdn"
)

// A timing is audio that passed a point in bursts, and when.
type timing struct {
	left []float32
	// origins holds, for each burst, the time that it implies for sample 0.
	origins []float64
}

// came notes a burst whose first sample could be played from a time on.
func (t *timing) came(at float64, p []float32) {
	t.origins = append(t.origins, at-float64(len(t.left))/48000)
	for i := 0; i < len(p); i += 2 {
		t.left = append(t.left, p[i])
	}
}

// went notes a burst whose last sample must have been captured by a time.
func (t *timing) went(at float64, p []float32) { t.came(at-float64(len(p))/perSecond, p) }

// noise is dull enough to survive coding at any rate.
func noise() func(p []float32) {
	rng, x := rand.New(rand.NewPCG(9, 9)), float32(0)
	return func(p []float32) {
		for i := 0; i < len(p); i += 2 {
			x += 0.3 * (rng.Float32() - 0.5 - x)
			p[i], p[i+1] = x, x
		}
	}
}

// lag returns by how many samples the output, near a place, trails the input.
func lag(in, out []float32, place int) (int, error) {
	const window = 2048
	if place < 0 || place+window > len(out) {
		return 0, errors.New("too little audio came out")
	}
	piece, best, most := out[place:][:window], 0, 0.0
	var own float64
	for _, x := range piece {
		own += float64(x * x)
	}
	for start := range len(in) - window {
		var sum float32
		for i, x := range in[start:][:window] {
			sum += x * piece[i]
		}
		if float64(sum) > most {
			best, most = start, float64(sum)
		}
	}
	if most <= own/2 {
		return 0, errors.New("the output does not resemble the input")
	}
	return place - best, nil
}

func (b *bench) delay() error {
	heading("Delay at 2B, 48 kHz stereo, by correlating input and output")
	for _, c := range []struct {
		layer          int
		target, zephyr float64
	}{{2, 70, 220}, {3, 130, 326}} {
		var plain float64
		for _, fec := range []int{0, 3} {
			ms, err := idealDelay(c.layer, fec)
			if err != nil {
				return err
			}
			if fec == 0 {
				plain = ms
			}
			b.judged(fmt.Sprintf("Layer %d, mode %d, ideal line", c.layer, fec),
				fmt.Sprintf("%.1f ms (Zephyr Xstream's manual: %.0f)", ms, c.zephyr), fmt.Sprint(c.target, " ms"), ms <= c.target)
		}
		ms, err := b.pipeDelay(udpLine, fmt.Sprint("--layer ", c.layer), 1152)
		if err != nil {
			return err
		}
		b.judged(fmt.Sprintf("Layer %d, two processes on UDP", c.layer), fmt.Sprintf("%.1f ms, %.1f more", ms, ms-plain), "60 ms more", ms-plain <= 60)
	}
	return nil
}

// idealDelay steps a link octet by octet. The input is captured as late, and the
// output played as early, as is possible with no gap in either.
func idealDelay(layer, fec int) (ms float64, err error) {
	var in, out timing
	var link *simlink.Pair
	now, fill := func() float64 { return float64(link.Time) / isdn.OctetRate }, noise()
	link, err = simlink.New(simlink.Config{
		Wish: terminal.Wish{Coding: terminal.MPEG, Layer: layer, Channels: 2, FEC: fec}, TwoWay: true, Block: 1,
		Send:    coder.SenderConfig{Input: simlink.Endless(synth.Format, func(p []float32) { fill(p); in.went(now(), p) })},
		Receive: simlink.Programme(func(_ pcm.Format, p []float32) { out.came(now(), p) }),
	})
	if err != nil {
		return 0, err
	}
	if err := link.Run(5); err != nil {
		return 0, err
	}
	samples, err := lag(in.left, out.left, len(out.left)/2)
	if err != nil {
		return 0, err
	}
	// The first frame waits while the receiver learns the format.
	return 1000 * (slices.Max(out.origins[1:]) - slices.Min(in.origins) + float64(samples)/48000), nil
}

// pipeDelay writes to the encoder in real time, a millisecond at a time, and notes
// when the decoder's output arrives. Playing is taken to start late enough for
// every burst of the last three seconds. A burst is a frame of so many samples.
func (b *bench) pipeDelay(line, coding string, frame int) (ms float64, err error) {
	const seconds = 8
	measured := 3 * 48000 / frame
	var source io.WriteCloser
	var sink io.Reader
	enc, dec, err := b.connect(line, "-i - --raw f32le:48000:2 "+coding, "-o - --output-format raw --once",
		func(enc, dec *exec.Cmd) (err error) {
			source, err = enc.StdinPipe()
			if err == nil {
				sink, err = dec.StdoutPipe()
			}
			return err
		})
	if err != nil {
		return 0, err
	}
	defer stop(enc, dec)
	var in, out timing
	start, heard := time.Now(), make(chan struct{})
	go func() {
		defer close(heard)
		octets, p := make([]byte, 4*frame), make([]float32, 2*frame)
		for time.Since(start) < seconds*time.Second {
			if _, err := io.ReadFull(sink, octets); err != nil {
				return
			}
			for i := range p {
				p[i] = float32(int16(binary.LittleEndian.Uint16(octets[2*i:]))) / 32768
			}
			out.came(time.Since(start).Seconds(), p)
		}
	}()
	fill, p, octets := noise(), make([]float32, perSecond/1000), []byte(nil)
	for n := 1; n <= seconds*1000+100 && err == nil; n++ {
		fill(p)
		in.went(float64(n)/1000, p)
		octets = octets[:0]
		for _, x := range p {
			octets = binary.LittleEndian.AppendUint32(octets, math.Float32bits(x))
		}
		time.Sleep(time.Until(start.Add(time.Duration(n) * time.Millisecond)))
		_, err = source.Write(octets)
	}
	source.Close()
	<-heard
	go io.Copy(io.Discard, sink) //nolint:errcheck // only so that the decoder can finish
	if err != nil {
		return 0, err
	}
	samples, err := lag(in.left, out.left, len(out.left)-4096)
	if err != nil {
		return 0, err
	}
	return 1000 * (slices.Max(out.origins[max(len(out.origins)-measured, 0):]) + float64(samples)/48000), nil
}
