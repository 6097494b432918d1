package rtpflow

import (
	"crypto/rand"
	mathrand "math/rand/v2"
	"time"

	"github.com/pion/rtcp"
)

const (
	// interval is the mean time between reports, which then take under 1 kbit/s.
	interval = time.Second
	// longestTrip is more than any true round trip.
	longestTrip = 10 * time.Second
	// ntpEpoch is the seconds from 1900 to 1970.
	ntpEpoch = 2208988800
	// ringingNote is the NOTE (RFC 3550 6.5.7) of an end that has yet to answer.
	ringingNote = "ringing"
)

// A Reception counts what has come from one source (RFC 3550 A.3).
type Reception struct {
	SSRC uint32
	// First and Highest are sequence numbers, with their cycles above bit 15.
	First, Highest int64
	// Received leaves retransmissions out.
	Received int64
	// Jitter is in timestamp units.
	Jitter uint32
}

func (r Reception) expected() int64 {
	if r.Received == 0 {
		return 0
	}
	return r.Highest - r.First + 1
}

// A Standing is what a report tells of both directions.
type Standing struct {
	// Timestamp is that of this moment in the stream sent.
	Timestamp uint32
	In        Reception
	// Ringing says that this end has taken the call and not yet answered it.
	Ringing bool
}

// A Reporter sends and reads RTCP.
type Reporter struct {
	send   func(packet []byte)
	out    *Outbox
	origin time.Time
	name   string
	next   time.Duration
	// reported is the Reception at the last report, and sent the packets by then
	// and by the one before.
	reported Reception
	sent     [2]uint64
	// theirs is the far end's last sender report.
	theirs struct {
		ssrc, stamp uint32
		at          time.Duration
	}
	// LossIn is measured here. LossOut is as the far end reports it.
	LossIn, LossOut float64
	RoundTrip       time.Duration
	// FarRinging is the Ringing of the far end's last report.
	FarRinging bool
}

// NewReporter returns the Reporter for an Outbox. origin is the wall time at which now is 0.
func NewReporter(out *Outbox, origin time.Time, send func(packet []byte)) *Reporter {
	// A random name gives away no user or host (RFC 7022).
	return &Reporter{send: send, out: out, origin: origin, name: rand.Text()}
}

func (r *Reporter) ntp(now time.Duration) uint64 {
	t := r.origin.Add(now)
	return uint64(t.Unix()+ntpEpoch)<<32 | uint64(t.Nanosecond())<<32/uint64(time.Second)
}

// Next returns when a report is due.
func (r *Reporter) Next() time.Duration { return r.next }

// Report sends the regular report.
func (r *Reporter) Report(now time.Duration, s Standing) {
	r.next = now + interval/2 + mathrand.N(interval)
	if r.reported.SSRC != s.In.SSRC || r.reported.First != s.In.First {
		r.reported = Reception{}
	}
	if expected := s.In.expected() - r.reported.expected(); expected > 0 {
		r.LossIn = max(1-float64(s.In.Received-r.reported.Received)/float64(expected), 0)
	}
	r.compound(now, s)
	r.reported, r.sent = s.In, [2]uint64{r.out.Packets, r.sent[0]}
}

// Request asks for packets again.
func (r *Reporter) Request(now time.Duration, s Standing, sequences []uint16) {
	r.compound(now, s, &rtcp.TransportLayerNack{SenderSSRC: r.out.ssrc, MediaSSRC: s.In.SSRC, Nacks: rtcp.NackPairsFromSequenceNumbers(sequences)})
}

// Leave says goodbye.
func (r *Reporter) Leave(now time.Duration, s Standing) {
	r.compound(now, s, &rtcp.Goodbye{Sources: []uint32{r.out.ssrc}})
}

// compound sends packets behind the report and the name that must lead them (RFC 3550 6.1).
func (r *Reporter) compound(now time.Duration, s Standing, more ...rtcp.Packet) {
	var blocks []rtcp.ReceptionReport
	if s.In.Received > 0 {
		blocks = append(blocks, r.block(now, s.In))
	}
	var report rtcp.Packet = &rtcp.ReceiverReport{SSRC: r.out.ssrc, Reports: blocks}
	if r.out.Packets > r.sent[1] {
		report = &rtcp.SenderReport{
			SSRC: r.out.ssrc, NTPTime: r.ntp(now), RTPTime: s.Timestamp,
			PacketCount: uint32(r.out.Packets), OctetCount: uint32(r.out.Octets), Reports: blocks,
		}
	}
	names := rtcp.NewCNAMESourceDescription(r.out.ssrc, r.name)
	if r.out.Resent > 0 {
		names.Chunks = append(names.Chunks, rtcp.SourceDescriptionChunk{Source: r.out.resendSSRC, Items: names.Chunks[0].Items})
	}
	if s.Ringing {
		names.Chunks[0].Items = append(names.Chunks[0].Items, rtcp.SourceDescriptionItem{Type: rtcp.SDESNote, Text: ringingNote})
	}
	if packet, err := rtcp.Marshal(append([]rtcp.Packet{report, names}, more...)); err == nil {
		r.send(packet)
	}
}

func (r *Reporter) block(now time.Duration, in Reception) rtcp.ReceptionReport {
	const mostLost = 1<<23 - 1
	b := rtcp.ReceptionReport{
		SSRC: in.SSRC, FractionLost: uint8(min(r.LossIn*256, 255)), TotalLost: uint32(min(max(in.expected()-in.Received, 0), mostLost)),
		LastSequenceNumber: uint32(in.Highest), Jitter: in.Jitter,
	}
	if r.theirs.stamp != 0 && r.theirs.ssrc == in.SSRC {
		b.LastSenderReport, b.Delay = r.theirs.stamp, uint32((now-r.theirs.at).Seconds()*(1<<16))
	}
	return b
}

// Read takes RTCP that arrived at a time, and answers its requests. It returns
// whether the far end has said goodbye.
func (r *Reporter) Read(at time.Duration, datagram []byte) (left bool) {
	for packet := range parts(datagram) {
		switch rtcp.PacketType(packet[1]) {
		case rtcp.TypeSenderReport:
			var p rtcp.SenderReport
			if p.Unmarshal(packet) != nil {
				continue
			}
			// The far end's retransmissions may have reports of their own.
			if p.SSRC == r.reported.SSRC || r.theirs.ssrc != r.reported.SSRC || r.reported.Received == 0 {
				r.theirs.ssrc, r.theirs.stamp, r.theirs.at = p.SSRC, uint32(p.NTPTime>>16), at
			}
			r.readBlocks(at, p.Reports)
		case rtcp.TypeReceiverReport:
			var p rtcp.ReceiverReport
			if p.Unmarshal(packet) == nil {
				r.readBlocks(at, p.Reports)
			}
		case rtcp.TypeTransportSpecificFeedback:
			var p rtcp.TransportLayerNack
			if p.Unmarshal(packet) == nil && p.MediaSSRC == r.out.ssrc {
				r.answer(at, p.Nacks)
			}
		case rtcp.TypeSourceDescription:
			r.FarRinging = saysRinging(packet)
		case rtcp.TypeGoodbye:
			left = true
		}
	}
	return left
}

func (r *Reporter) answer(now time.Duration, requests []rtcp.NackPair) {
	for _, pair := range requests {
		for sequence := range pair.Range {
			r.out.sendAgain(now, sequence)
		}
	}
}

func (r *Reporter) readBlocks(at time.Duration, blocks []rtcp.ReceptionReport) {
	for _, b := range blocks {
		if b.SSRC != r.out.ssrc {
			continue
		}
		r.LossOut = float64(b.FractionLost) / 256
		trip := time.Duration(int32(uint32(r.ntp(at)>>16)-b.LastSenderReport-b.Delay)) * time.Second >> 16
		if b.LastSenderReport != 0 && trip.Abs() < longestTrip {
			r.RoundTrip = max(trip, time.Microsecond)
		}
	}
}
