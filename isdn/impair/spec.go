// Package impair makes a good line bad in chosen, repeatable ways.
package impair

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/j52/j52/internal/network/netem"
	"github.com/j52/j52/isdn"
)

// The limits of a Spec.
const (
	maxBER    = 0.5
	maxBurst  = 64000
	maxSkew   = 5 * time.Second
	maxJitter = time.Second
	maxDrift  = 1500
	minSlip   = time.Millisecond
	forever   = time.Duration(math.MaxInt64)
)

// A Spec lists impairments. Its zero value has none. Times are on the line's
// clock and count from the start of the call.
type Spec struct {
	// BER is the mean share of bits that are inverted, up to 0.5.
	BER float64
	// Burst gathers those errors into bursts of this many bits of one channel, up
	// to 64000. The first and last are inverted, and half of those between.
	Burst int
	// Skew delays each channel in turn, by up to 5 s. A single value is the last
	// channel's delay, with the others spread evenly from zero.
	Skew []time.Duration
	// Slip is the mean time between slips, in which one channel repeats or loses
	// an octet. The channels of a multirate bearer slip together.
	Slip time.Duration
	// Drop disconnects channels at set times.
	Drop []Drop
	// Loss is the share of 10 ms packets of one channel that are lost.
	Loss float64
	// Jitter is the most by which what arrives is held back, up to 1 s.
	Jitter time.Duration
	// Drift is how fast this end's clock runs, within 1500 parts per million.
	Drift float64
	// Seed chooses the random faults. The same seed gives the same faults.
	Seed uint64
	// Paths is for udp.Impairment, and not for Wrap. Parse sets it if a setting
	// needs a network, and it then includes Loss and Jitter.
	Paths *netem.Plan
	// HighestPath is the highest that a setting names, from 1, or 0 if none does.
	HighestPath int
}

// A Drop is a time for which a channel is disconnected.
type Drop struct {
	// Channel counts from 1. Zero means all.
	Channel int
	// For is zero if the channel never comes back.
	At, For time.Duration
}

// A key is one setting of Parse.
type key struct {
	name, want string
	set        func(s *Spec, value string) bool
}

const (
	wantLoss   = "a share of packets from 0 to 1, such as loss=0.01 or loss=1%"
	wantJitter = "a time up to 1s, such as jitter=30ms"
)

var keys = []key{
	{"ber", "a share of bits from 0 to 0.5, such as ber=1e-4", func(s *Spec, v string) (ok bool) {
		s.BER, ok = share(v, maxBER)
		return ok
	}},
	{"burst", "a length of 1 to 64000 bits, such as burst=16", func(s *Spec, v string) bool {
		n, err := strconv.Atoi(v)
		s.Burst = n
		return err == nil && n >= 1 && n <= maxBurst
	}},
	{"skew", "a time up to 5s, such as skew=40ms, or one for each channel, such as skew=0/40ms/1.2s", setSkew},
	{"slip", "the mean time between slips, 1ms or more, such as slip=10s", func(s *Spec, v string) (ok bool) {
		s.Slip, ok = span(v, forever)
		return ok && (s.Slip == 0 || s.Slip >= minSlip)
	}},
	{"drop", "CHANNEL@START or CHANNEL@START+LENGTH, such as drop=2@5s+3s or drop=all@1m+200ms", addDrop},
	{"loss", wantLoss, func(s *Spec, v string) (ok bool) {
		s.Loss, ok = share(v, 1)
		return ok
	}},
	{"jitter", wantJitter, func(s *Spec, v string) (ok bool) {
		s.Jitter, ok = span(v, maxJitter)
		return ok
	}},
	{"drift", "parts per million within 1500, such as drift=-200", func(s *Spec, v string) bool {
		ppm, err := strconv.ParseFloat(strings.TrimSuffix(v, "ppm"), 64)
		s.Drift = ppm
		return err == nil && math.Abs(ppm) <= maxDrift
	}},
	{"seed", "a whole number, such as seed=7", func(s *Spec, v string) bool {
		n, err := strconv.ParseUint(v, 10, 64)
		s.Seed = n
		return err == nil
	}},
}

// Parse reads settings separated by commas. Spec describes each.
//
//	ber=1e-4        share of bits
//	burst=16        bits
//	skew=40ms       or one time for each channel: skew=0/40ms/1.2s
//	slip=10s        mean time between slips
//	drop=2@5s+3s    channel (or all) @ start + length; may be repeated
//	loss=1%         share of packets; or loss=0.01
//	jitter=30ms     longest added delay
//	drift=-200      parts per million
//	seed=7
//
// These need a UDP line. They, loss and jitter hold for all paths and both
// directions, unless a prefix narrows them, as in path2.loss, in.delay or
// path1.out.rate.
//
//	delay=20ms
//	outage=2%/60ms     share of the time / mean length
//	cut=5s+3s          start + length
//	rate=100k@10s+30s  bit/s, for the whole time or @ start + length
//	trace=FILE@30s     recorded capacity, from its beginning or @ a time
//	queue=1s           longest wait for the rate or the trace
func Parse(text string) (Spec, error) {
	settings, err := split(text)
	if err != nil {
		return Spec{}, err
	}
	var s Spec
	for _, item := range settings {
		s.HighestPath = max(s.HighestPath, item.scope.path)
		if item.needsPaths() {
			continue
		}
		k, value := keys[findKey(item.key)], strings.ToLower(item.value)
		if !k.set(&s, value) {
			return Spec{}, fmt.Errorf("%s cannot be %q: give %s", k.name, value, k.want)
		}
	}
	if s.Burst > 0 && !slices.ContainsFunc(settings, func(item setting) bool { return item.key == "ber" }) {
		return Spec{}, fmt.Errorf("burst needs an error rate too, such as ber=1e-4,burst=%d", s.Burst)
	}
	s.Paths, err = planOf(settings)
	if err != nil {
		return Spec{}, err
	}
	return s, nil
}

func findKey(name string) int {
	return slices.IndexFunc(keys, func(k key) bool { return k.name == name })
}

// split finds the settings in a text, and checks their names.
func split(text string) (settings []setting, err error) {
	for item := range strings.SplitSeq(text, ",") {
		if strings.TrimSpace(item) == "" {
			continue
		}
		name, value, _ := strings.Cut(item, "=")
		s := setting{name: strings.ToLower(strings.TrimSpace(name)), value: strings.TrimSpace(value)}
		s.scope, s.key, err = cutScope(s.name)
		same := func(other setting) bool { return other.key == s.key && other.scope == s.scope }
		switch {
		case err != nil:
			return nil, err
		case findKey(s.key) < 0 && !isNetworkKey(s.key):
			return nil, unknown(s.key)
		case s.scope != scope{} && !isNetworkKey(s.key):
			return nil, fmt.Errorf("%s holds for the whole line, so it takes no path or direction", s.key)
		case s.key != "drop" && slices.ContainsFunc(settings, same):
			return nil, fmt.Errorf("%s is given twice", s.name)
		}
		settings = append(settings, s)
	}
	return settings, nil
}

// unknown suggests the key that shares most letters with name.
func unknown(name string) error {
	var names []string
	for _, k := range keys {
		names = append(names, k.name)
	}
	for _, k := range networkKeys {
		if findKey(k.name) < 0 {
			names = append(names, k.name)
		}
	}
	names = append(names, "trace")
	best, least := "", 3
	for _, known := range names {
		if d := unshared(name, known) + unshared(known, name); d < least {
			best, least = known, d
		}
	}
	if best != "" {
		return fmt.Errorf("there is no impairment %q: did you mean %s?", name, best)
	}
	return fmt.Errorf("there is no impairment %q: choose from %s", name, strings.Join(names, ", "))
}

// unshared counts the letters of a that b lacks.
func unshared(a, b string) (n int) {
	for _, r := range a {
		if !strings.ContainsRune(b, r) {
			n++
		}
	}
	return n
}

func share(text string, limit float64) (float64, bool) {
	text, percent := strings.CutSuffix(text, "%")
	p, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
	if percent {
		p /= 100
	}
	return p, err == nil && p >= 0 && p <= limit
}

func span(text string, limit time.Duration) (time.Duration, bool) {
	d, err := time.ParseDuration(text)
	return d, err == nil && d >= 0 && d <= limit
}

func setSkew(s *Spec, value string) bool {
	for text := range strings.SplitSeq(value, "/") {
		d, ok := span(text, maxSkew)
		if !ok || len(s.Skew) == isdn.MaxChannels {
			return false
		}
		s.Skew = append(s.Skew, d)
	}
	return true
}

func addDrop(s *Spec, value string) (ok bool) {
	var d Drop
	channel, times, _ := strings.Cut(value, "@")
	if channel != "all" {
		var err error
		d.Channel, err = strconv.Atoi(strings.TrimPrefix(channel, "b"))
		if err != nil || d.Channel < 1 || d.Channel > isdn.MaxChannels {
			return false
		}
	}
	at, length, ends := strings.Cut(times, "+")
	d.At, ok = span(at, forever)
	if ok && ends {
		d.For, ok = span(length, forever)
		ok = ok && d.For > 0
	}
	s.Drop = append(s.Drop, d)
	return ok
}

// Check names a setting that Wrap would ignore on such a line, if there is one.
func (s Spec) Check(info isdn.Info) error {
	for _, d := range s.Drop {
		if d.Channel > info.Channels {
			return fmt.Errorf("drop names channel %d, but the line has %d", d.Channel, info.Channels)
		}
	}
	switch {
	case s.Paths != nil:
		return errors.New("delay, outage, cut, rate, queue, trace, and faults of one path or direction need a udp:// line")
	case len(s.Skew) > info.Channels:
		return fmt.Errorf("skew lists %d channels, but the line has %d", len(s.Skew), info.Channels)
	case s.Jitter > 0 && !info.Receives:
		return errors.New("jitter needs a line that receives")
	case s.Drift != 0 && !driftable(info):
		return errors.New("drift needs a line whose clock is ours to set, such as a UDP line")
	}
	return nil
}

// driftable reports whether a line takes its time from what is written to it.
func driftable(info isdn.Info) bool { return !info.RealTime && info.Sends && info.Receives }
