package main

import (
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/j52/j52/internal/session"
	"github.com/j52/j52/internal/station"
)

// liveLength is how long each live link is watched.
const liveLength = 20 * time.Second

// A cost is that of the hungrier end of a live link.
type cost struct{ core, memory float64 }

func (b *bench) live(line, encArgs, decArgs string, programmes uint64) (c cost, err error) {
	start := time.Now()
	enc, dec, err := b.connect(line, encArgs+" --report r.json", decArgs, nil)
	if err != nil {
		return c, err
	}
	time.Sleep(liveLength)
	c.memory = max(peakMemory(enc), peakMemory(dec))
	length := time.Since(start)
	stop(enc, dec)
	c.core = max(cpu(enc), cpu(dec)).Seconds() / length.Seconds()

	var r station.Report
	data, err := os.ReadFile(b.path("r.json"))
	if err == nil {
		err = json.Unmarshal(data, &r)
	}
	if due := programmes * uint64(liveLength/(24*time.Millisecond)) * 95 / 100; err == nil && min(r.FramesSent, r.FramesReceived-r.FramesConcealed) < due {
		err = fmt.Errorf("the link did not carry its audio both ways: %+v", r.Totals)
	}
	if err == nil && (r.Framing == session.RTP) != (line == sipLine) {
		err = fmt.Errorf("the call had the wrong framing, %s", r.Framing)
	}
	return c, err
}

func (b *bench) load() error {
	heading("Live links on loopback UDP: the hungrier end")
	if err := b.writeMusic("short.wav", 40); err != nil {
		return err
	}
	const duplex = "-i short.wav -o null --fec 3 --layer 3"
	c, err := b.live(udpLine, duplex, duplex, 1)
	if err != nil {
		return err
	}
	b.judged("One duplex programme, Layer III", fmt.Sprintf("%.1f MB, %.1f %% of a core", c.memory, 100*c.core), "30 MB", c.memory < 30)

	var config strings.Builder
	for i := range 15 {
		fmt.Fprintf(&config, "[[programmes]]\nname = '%[1]c%[2]d'\ntimeslots = '%[1]c%[2]d'\ninput = 'short.wav'\noutput = 'null'\n", 'A'+i/3, 1+i%3)
	}
	if err := os.WriteFile(b.path("e1.toml"), []byte(config.String()), 0o600); err != nil {
		return err
	}
	for _, layer := range []string{"2", "3"} {
		args := "--config e1.toml --fec 3 --layer " + layer
		c, err = b.live(udpLine, args, args, 15)
		if err != nil {
			return err
		}
		b.judged("Fifteen duplex programmes, Layer "+layer, fmt.Sprintf("%.1f %% of a core, %.1f MB", 100*c.core, c.memory), "25 %", c.core < 0.25)
	}
	return nil
}
