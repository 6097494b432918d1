package main

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"net"
	"net/http"
	"os/exec"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/j52/j52/internal/network/netem"
)

const (
	// warmUp is the time on clean paths before the faults and the judging begin.
	warmUp = 3 * time.Second
	// tail is the time after the judged stretch, for the last of it to arrive.
	tail = 3 * time.Second
	// The input is written just in time for anchor, and then inputLead early.
	anchor, inputLead = time.Second, 200 * time.Millisecond
)

// A trial is one call through a relay.
type trial struct {
	name      string
	paths     int
	plan      netem.Plan
	seed      uint64
	length    time.Duration
	programme *programme
	// flags are for both ends.
	flags string
	// narrowedUntil, if set, has the bit rate watched until recoveryWatch after it.
	narrowedUntil time.Duration

	// The results, of which there are none if it failed.
	failed bool
	bursts []burst
	verdict
	traffic
	frames, concealed float64
	// Bit rates of the audio received, at the start and at its lowest, and
	// the last time at which it was below that of the start.
	fullRate, lowestRate float64
	lowUntil             time.Duration
}

// recoveryWatch is how long a coding is given to come back to its full rate.
const recoveryWatch = 20 * time.Second

// duration returns how long the programme is sent for.
func (t *trial) duration() time.Duration {
	if t.narrowedUntil > 0 {
		return warmUp + max(t.length, t.narrowedUntil+recoveryWatch) + tail
	}
	return warmUp + t.length + tail
}

// call runs the trial. Judging is left for later, since it would disturb other calls.
func (b *bench) call(t *trial) error {
	metrics, err := freeTCPAddress()
	if err != nil {
		return err
	}
	dec := b.command(b.dec, "-v -l udp://127.0.0.1:0 -o - --output-format raw --metrics "+metrics+" "+t.flags)
	sink, err := dec.StdoutPipe()
	if err != nil {
		return err
	}
	var slips slipLog
	line, err := startAndFollow(dec, `waiting for a call" line=udp://`, slips.read)
	if err != nil {
		return err
	}
	var workers sync.WaitGroup
	defer workers.Wait()
	defer stop(dec)
	origin := time.Now()
	workers.Go(func() { t.bursts = record(sink, origin) })

	r, err := newRelay(line, t.paths)
	if err != nil {
		return err
	}
	defer r.close()
	enc := b.command(b.enc, "-i - --raw f32le:48000:2 -l udp://"+strings.Join(r.addresses, " --path udp://")+" "+t.flags)
	source, err := enc.StdinPipe()
	if err != nil {
		return err
	}
	if _, err := startUntil(enc, "msg=sending"); err != nil {
		return err
	}
	defer kill(enc)

	start, fed := time.Now(), make(chan error, 1)
	workers.Go(func() { fed <- feed(source, t.programme.samples[:samplesIn(t.duration())], start) })
	if err := t.watch(r, "http://"+metrics+"/metrics", start.Add(warmUp)); err != nil {
		return err
	}
	time.Sleep(time.Until(start.Add(t.duration())))
	kill(enc)
	stop(dec)
	workers.Wait()
	for i := range t.bursts {
		t.bursts[i].at -= start.Sub(origin)
	}
	return errors.Join(<-fed, slips.mark(t.bursts))
}

// watch starts the faults, and takes the counts of the relay and the decoder.
func (t *trial) watch(r *relay, metrics string, begin time.Time) error {
	time.Sleep(time.Until(begin))
	r.begin(t.plan, t.seed)
	r.take()
	first, err := scrape(metrics)
	if err != nil {
		return err
	}
	t.fullRate, t.lowestRate = first.bitRate, first.bitRate
	step := t.length
	if t.narrowedUntil > 0 {
		step = time.Second / 4
	}
	for at := step; at <= t.duration()-warmUp-tail; at += step {
		time.Sleep(time.Until(begin.Add(at)))
		now, err := scrape(metrics)
		if err != nil {
			return err
		}
		if at == t.length {
			t.traffic = r.take()
			t.frames, t.concealed = now.frames-first.frames, now.concealed-first.concealed
		}
		if now.bitRate < t.fullRate {
			t.lowestRate, t.lowUntil = min(t.lowestRate, now.bitRate), at+step
		}
	}
	return nil
}

// feed writes a programme as a live source. The encoder starts with nothing in
// hand, so writing just in time fixes it to take each sample as soon as it exists.
// It then keeps that pace, and writing early spares it this process's lateness.
func feed(w io.Writer, samples []float32, start time.Time) error {
	var octets []byte
	for done := 0; done < len(samples); {
		block, lead := time.Millisecond, time.Duration(0)
		if timeOf(done) >= anchor {
			block, lead = inputLead/4, inputLead
		}
		next := min(done+samplesIn(block), len(samples))
		octets = octets[:0]
		for _, x := range samples[done:next] {
			octets = binary.LittleEndian.AppendUint32(octets, math.Float32bits(x))
			octets = binary.LittleEndian.AppendUint32(octets, math.Float32bits(x))
		}
		time.Sleep(time.Until(start.Add(timeOf(next) - lead)))
		if _, err := w.Write(octets); err != nil {
			return fmt.Errorf("the encoder stopped taking its input: %w", err)
		}
		done = next
	}
	return nil
}

// record keeps the left channel of 16-bit stereo, with the times at which it came.
func record(r io.Reader, origin time.Time) (bursts []burst) {
	const frame = 4
	// A backlog is read an MPEG frame at a time, as a card is given it.
	octets, held := make([]byte, 1152*frame), 0
	for {
		n, err := r.Read(octets[held:])
		if err != nil {
			return bursts
		}
		held += n
		next := burst{at: time.Since(origin), audio: make([]float32, held/frame)}
		for i := range next.audio {
			next.audio[i] = float32(int16(binary.LittleEndian.Uint16(octets[frame*i:]))) / 32768
		}
		bursts = append(bursts, next)
		held = copy(octets, octets[frame*len(next.audio):held])
	}
}

// A reading is what the decoder says that it receives.
type reading struct{ frames, concealed, bitRate float64 }

func scrape(url string) (r reading, err error) {
	client := http.Client{Timeout: 5 * time.Second}
	response, err := client.Get(url)
	if err != nil {
		return r, err
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	if err != nil {
		return r, err
	}
	for series, value := range map[string]*float64{
		`j52_frames_total{direction="receive"}`:           &r.frames,
		`j52_frames_concealed_total`:                      &r.concealed,
		`j52_audio_bytes_per_second{direction="receive"}`: &r.bitRate,
	} {
		_, rest, _ := strings.Cut(string(text), "\n"+series+" ")
		number, _, _ := strings.Cut(rest, "\n")
		*value, err = strconv.ParseFloat(number, 64)
		if err != nil {
			return r, fmt.Errorf("the decoder's metrics lack %s", series)
		}
	}
	r.bitRate *= 8
	return r, nil
}

func freeTCPAddress() (string, error) {
	l, err := net.Listen("tcp4", "127.0.0.1:0")
	if err != nil {
		return "", err
	}
	defer l.Close()
	return l.Addr().String(), nil
}

// kill ends a process without waiting for it to clear a call over a bad path.
func kill(cmd *exec.Cmd) {
	if cmd.Process != nil && cmd.ProcessState == nil {
		_ = cmd.Process.Kill()
		_ = cmd.Wait() // it says only that the process was killed
	}
}
