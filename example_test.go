package j52_test

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"log"
	"math"

	"github.com/j52/j52"
	"github.com/j52/j52/presets"
)

// tone returns a second of 1 kHz at half scale.
func tone() j52.Input {
	const rate = 48000
	sent := 0
	return j52.Input{Format: j52.Format{Rate: rate, Channels: 1}, Read: func(p []float32) (int, error) {
		p = p[:min(len(p), rate-sent)]
		if len(p) == 0 {
			return 0, io.EOF
		}
		for i := range p {
			p[i] = float32(0.5 * math.Sin(2*math.Pi*1000*float64(sent+i)/rate))
		}
		sent += len(p)
		return len(p), nil
	}}
}

// A meter measures what it is given.
type meter struct{ seconds, peak float64 }

func (m *meter) hear(f j52.Format, p []float32) error {
	m.seconds += float64(len(p)/f.Channels) / float64(f.Rate)
	for _, sample := range p {
		m.peak = max(m.peak, float64(sample))
	}
	return nil
}

// PCM goes into a protected line stream on two B-channels, and comes out again.
func Example() {
	ctx := context.Background()
	var line bytes.Buffer
	if err := j52.Encode(ctx, &line, tone(), presets.Settings{BChannels: new(2), FEC: new(3)}); err != nil {
		log.Fatal(err)
	}
	line.Bytes()[line.Len()/2] ^= 0x10 // a bit error on the way

	var m meter
	if err := j52.Decode(ctx, &line, m.hear, presets.Settings{}); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.1f s, with a peak of %.1f\n", m.seconds, m.peak)
	// Output: 1.0 s, with a peak of 0.5
}

// A reporter calls a studio, on an encrypted line.
func ExampleDial() {
	ctx, key := context.Background(), []byte("keep a long random key in a file")
	var m meter
	studio, err := j52.Listen("udp://127.0.0.1:0", j52.Options{Output: m.hear, Key: key, Once: true})
	if err != nil {
		log.Fatal(err)
	}
	reporter, err := j52.Dial("udp://"+studio.Addr().String(), j52.Options{Input: tone(), Key: key})
	if err != nil {
		log.Fatal(err)
	}
	sent := make(chan error)
	go func() { sent <- reporter.Run(ctx) }()
	fmt.Println(studio.Run(ctx), <-sent, "heard the tone:", m.peak > 0.4)
	// Output: <nil> <nil> heard the tone: true
}
