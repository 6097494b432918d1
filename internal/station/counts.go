package station

import (
	"github.com/j52/j52/internal/session/terminal"
	"github.com/j52/j52/isdn"
)

// A counter names one of a programme's running totals.
type counter int

const (
	framesSent counter = iota
	framesReceived
	framesConcealed
	octetsCorrected
	dataLost
	crc4Blocks
	crc4Errors
	farErrors
	basCorrected
	// The four figures of G.821 follow each of these.
	inSeconds
	outSeconds = inSeconds + 4
	// One for each channel follows each of these.
	channelErrors    = outSeconds + 4
	channelFarErrors = channelErrors + terminal.MaxB
	counters         = channelFarErrors + terminal.MaxB
)

// counts are totals that run on from call to call.
type counts [counters]uint64

func (c *counts) add(more counts) {
	for i := range c {
		c[i] += more[i]
	}
}

func (v *legView) counts() counts {
	t, r := &v.terminal, &v.receive
	c := counts{
		framesSent: v.send.Frames, framesReceived: r.Frames, framesConcealed: r.Concealed,
		octetsCorrected: r.Corrected, dataLost: r.DataLost,
		crc4Blocks: t.CRC4Blocks, crc4Errors: t.CRC4Errors, farErrors: t.FarErrors, basCorrected: t.BASCorrected,
	}
	copy(c[inSeconds:], []uint64{t.In.Seconds, t.In.Errored, t.In.SeverelyErrored, t.In.Unavailable})
	copy(c[outSeconds:], []uint64{t.Out.Seconds, t.Out.Errored, t.Out.SeverelyErrored, t.Out.Unavailable})
	for i, ch := range t.Channel {
		c[channelErrors+counter(i)], c[channelFarErrors+counter(i)] = ch.CRC4Errors, ch.FarErrors
	}
	return c
}

// lineCounts are the totals of the line beneath the programmes.
type lineCounts struct {
	isdn.Status
	// crcBlocks and crcErrors are those of G.704's own check.
	crcBlocks, crcErrors uint64
}

func (c *lineCounts) add(more lineCounts) {
	c.Packets += more.Packets
	c.PacketsRecovered += more.PacketsRecovered
	c.PacketsLost += more.PacketsLost
	c.Underruns += more.Underruns
	c.Overruns += more.Overruns
	c.crcBlocks += more.crcBlocks
	c.crcErrors += more.crcErrors
}

func (v *callView) counts() lineCounts {
	return lineCounts{v.line, v.circuit.Blocks, v.circuit.Errored}
}

// totals adds the calls in progress to those that have ended, for each
// programme, for all of them, and for the line. It needs the Station's lock.
func (s *Station) totals() (each []counts, all counts, line lineCounts) {
	line = s.past
	for _, t := range s.strands {
		each = append(each, t.past)
	}
	for _, l := range s.links {
		if l.call == nil {
			continue
		}
		line.add(l.call.view.counts())
		for i := range each {
			each[i].add(l.call.view.legs[i].counts())
		}
	}
	for _, c := range each {
		all.add(c)
	}
	return each, all, line
}
