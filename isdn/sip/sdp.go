package sip

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pion/sdp/v3"

	"github.com/j52/j52/internal/network/media"
)

// usualPtime is what a far end that states none expects, in ms (RFC 3551 4.2).
const usualPtime = 20

// staticFormats need no rtpmap (RFC 3551 6).
var staticFormats = map[uint8]string{0: "PCMU/8000", 8: "PCMA/8000", 9: "G722/8000", 10: "L16/44100/2", 11: "L16/44100/1", 14: "MPA/90000"}

// profiles are RTP with and without SRTP (S) and early feedback (F).
var profiles = []string{"RTP/AVP", "RTP/AVPF", "RTP/SAVP", "RTP/SAVPF"}

func isSecure(profile string) bool { return strings.HasPrefix(profile, "RTP/S") }

// A stream is what the far end's session description says of its audio.
type stream struct {
	format                         // the one in use; at first, the first of theirs
	listed          []media.Format // all that it has
	theirs, ours    []format       // see terms.take
	profile         string
	keys            []key // that we can use
	addr, rtcp      netip.AddrPort
	rtcpStated      bool
	mux, nack       bool          // RFC 5761, RFC 4585
	ptime           time.Duration // or zero
	sends, receives bool

	// An answer must have the offer's media sections, in order (RFC 3264 6).
	sections []*sdp.MediaDescription
	index    int
}

var errNoCodec = errors.New("no coder in common")

// readSDP reads the m=, c= and a= lines, and passes over the rest. The library's
// parser refuses a whole description for one media type, protocol or bandwidth
// type that it does not know.
func readSDP(text string) (d sdp.SessionDescription, err error) {
	if !strings.HasPrefix(strings.TrimSpace(text), "v=0") {
		return d, errors.New("unreadable session description: it does not begin with v=0")
	}
	connection, attributes := &d.ConnectionInformation, &d.Attributes
	for line := range strings.Lines(text) {
		kind, value, _ := strings.Cut(strings.TrimSpace(line), "=")
		switch fields := strings.Fields(value); {
		case kind == "a":
			key, value, _ := strings.Cut(value, ":")
			*attributes = append(*attributes, sdp.Attribute{Key: key, Value: value})
		case kind == "c" && len(fields) >= 3:
			*connection = &sdp.ConnectionInformation{Address: &sdp.Address{Address: fields[2]}}
		case kind == "m" && len(fields) >= 3:
			digits, _, _ := strings.Cut(fields[1], "/")
			port, _ := strconv.Atoi(digits) // a stream with no port is not used
			m := &sdp.MediaDescription{MediaName: sdp.MediaName{
				Media: fields[0], Port: sdp.RangedPort{Value: port}, Protos: strings.Split(fields[2], "/"), Formats: fields[3:],
			}}
			d.MediaDescriptions = append(d.MediaDescriptions, m)
			connection, attributes = &m.ConnectionInformation, &m.Attributes
		case kind == "c" || kind == "m":
			return d, errors.New("unreadable session description: an m= or c= line is incomplete")
		}
	}
	return d, nil
}

// parseSDP finds the first audio stream that meets the terms. Unless they forbid
// SRTP, it takes a later one that is encrypted before one that is not.
func parseSDP(body []byte, t terms) (stream, error) {
	d, err := readSDP(string(body))
	if err != nil {
		return stream{}, err
	}
	var found stream
	why := errNoCodec
	for i, m := range d.MediaDescriptions {
		port, connection := m.MediaName.Port.Value, cmp.Or(m.ConnectionInformation, d.ConnectionInformation)
		s := stream{profile: strings.Join(m.MediaName.Protos, "/"), sends: true, receives: true, sections: d.MediaDescriptions, index: i}
		if m.MediaName.Media != "audio" || !slices.Contains(profiles, s.profile) || port < 1 || port > 65535 || connection == nil {
			continue
		}
		s.listed = formatsOf(m)
		s.theirs, s.ours = t.take(s.listed)
		if len(s.theirs) == 0 {
			continue
		}
		addr, err := netip.ParseAddr(connection.Address.Address)
		if err != nil || addr.IsMulticast() {
			why = errors.New("the media address is not a unicast IP address")
			break
		}
		s.format, s.addr = s.theirs[0], netip.AddrPortFrom(addr.Unmap(), uint16(port))
		s.read(slices.Concat(d.Attributes, m.Attributes))
		if t.secrecy == srtpOff {
			s.keys = nil
		}
		switch {
		case s.keys != nil:
			return s, nil
		case t.secrecy == srtpRequired:
			why = errNoSRTP
		case isSecure(s.profile):
			why = errOnlySRTP
		case found.theirs == nil:
			found = s
		}
	}
	if found.theirs == nil {
		return found, why
	}
	return found, nil
}

func (s *stream) read(attributes []sdp.Attribute) {
	s.rtcp = netip.AddrPortFrom(s.addr.Addr(), s.addr.Port()+1)
	for _, a := range attributes {
		switch fields := strings.Fields(a.Value); a.Key {
		case "sendrecv", "sendonly", "recvonly", "inactive":
			s.sends, s.receives = strings.Contains(a.Key, "send"), strings.Contains(a.Key, "recv")
		case "ptime":
			if ms, err := strconv.ParseFloat(strings.TrimSpace(a.Value), 64); err == nil && ms >= 1 && ms <= maxPtime {
				s.ptime = time.Duration(ms * float64(time.Millisecond))
			}
		case "rtcp":
			s.readRTCP(fields)
		case "rtcp-mux":
			s.mux = true
		case "rtcp-fb":
			s.nack = s.nack || len(fields) == 2 && fields[1] == "nack"
		case "crypto":
			if k, ok := readKey(a.Value); ok {
				s.keys = append(s.keys, k)
			}
		}
	}
	s.receives = s.receives && !s.addr.Addr().IsUnspecified() // RFC 2543's hold
}

// readRTCP takes a port, perhaps with an address (RFC 3605).
func (s *stream) readRTCP(fields []string) {
	if len(fields) == 0 {
		return
	}
	port, err := strconv.ParseUint(fields[0], 10, 16)
	if err != nil || port == 0 {
		return
	}
	addr, err := netip.ParseAddr(fields[len(fields)-1])
	if err != nil || addr.IsMulticast() || addr.IsUnspecified() || addr.Is4() != s.addr.Addr().Is4() {
		addr = s.addr.Addr()
	}
	s.rtcp, s.rtcpStated = netip.AddrPortFrom(addr, uint16(port)), true
}

// formatsOf returns the formats in a media section, in its order. One for
// retransmissions becomes the Resend of the format that it serves.
func formatsOf(m *sdp.MediaDescription) (formats []media.Format) {
	var maps, parameters [payloadTypes]string
	for pt, name := range staticFormats {
		maps[pt] = name
	}
	for _, a := range m.Attributes {
		fields := strings.Fields(a.Value)
		if len(fields) < 2 {
			continue
		}
		switch pt, err := strconv.ParseUint(fields[0], 10, 7); {
		case err != nil:
		case a.Key == "rtpmap":
			maps[pt] = fields[1]
		case a.Key == "fmtp":
			parameters[pt] = strings.Join(fields[1:], " ")
		}
	}
	var resends [payloadTypes]uint8
	for _, number := range m.MediaName.Formats {
		pt, err := strconv.ParseUint(number, 10, 7)
		if err != nil {
			continue
		}
		f := media.Format{PayloadType: uint8(pt), Parameters: parameters[pt]}
		name, rest, _ := strings.Cut(maps[pt], "/")
		maps[pt] = "" // a type that is listed twice counts once
		rate, channels, _ := strings.Cut(rest, "/")
		f.Name = name
		f.ClockRate, _ = strconv.Atoi(rate)
		f.Channels, err = strconv.Atoi(cmp.Or(channels, "0"))
		switch {
		case err != nil || name == "" || f.ClockRate <= 0 || f.Channels < 0:
		case strings.EqualFold(name, "rtx"):
			_, apt, _ := strings.Cut(f.Parameters, "apt=")
			apt, _, _ = strings.Cut(apt, ";")
			if served, err := strconv.ParseUint(strings.TrimSpace(apt), 10, 7); err == nil {
				resends[served] = f.PayloadType
			}
		default:
			formats = append(formats, f)
		}
	}
	for i, f := range formats {
		formats[i].Resend = resends[f.PayloadType]
	}
	return formats
}

// A description is what we say of our audio.
type description struct {
	formats   []format
	profile   string
	keys      []key
	ptime     time.Duration // or zero
	mux, nack bool
	rtcpPort  bool // to be stated, though it is the usual one
}

func (d description) section(port uint16) *sdp.MediaDescription {
	audio := &sdp.MediaDescription{MediaName: sdp.MediaName{
		Media: "audio", Port: sdp.RangedPort{Value: int(port)}, Protos: strings.Split(d.profile, "/"),
	}}
	for _, f := range d.formats {
		audio.WithCodec(f.PayloadType, f.Name, uint32(f.ClockRate), uint16(f.Channels), f.Parameters)
	}
	for _, f := range d.formats {
		if f.Resend != 0 {
			audio.WithCodec(f.Resend, "rtx", uint32(f.ClockRate), 0, fmt.Sprint("apt=", f.PayloadType))
		}
	}
	for _, k := range d.keys {
		audio.WithValueAttribute("crypto", k.attribute())
	}
	if d.rtcpPort {
		audio.WithValueAttribute("rtcp", strconv.Itoa(int(port)+1))
	}
	if d.mux {
		audio.WithPropertyAttribute("rtcp-mux")
	}
	if d.nack {
		audio.WithValueAttribute("rtcp-fb", "* nack")
	}
	if d.ptime > 0 {
		audio.WithValueAttribute("ptime", strconv.FormatFloat(float64(d.ptime)/float64(time.Millisecond), 'f', -1, 64))
	}
	return audio
}

// A describer writes our side of one call's offers and answers.
type describer struct {
	addr    netip.AddrPort
	id      uint64
	version uint64
	last    []byte
}

// describe writes d. far is the latest that the far end said, if anything, and
// sends and receives are our own directions.
func (w *describer) describe(d description, far stream, sends, receives bool) []byte {
	audio := d.section(w.addr.Port())
	audio.WithPropertyAttribute(map[[2]bool]string{
		{true, true}: "sendrecv", {true, false}: "sendonly", {false, true}: "recvonly", {false, false}: "inactive",
	}[[2]bool{sends, receives}])

	sections := make([]*sdp.MediaDescription, max(len(far.sections), 1))
	for i, m := range far.sections {
		sections[i] = &sdp.MediaDescription{MediaName: sdp.MediaName{Media: m.MediaName.Media, Protos: m.MediaName.Protos, Formats: m.MediaName.Formats}}
	}
	sections[far.index] = audio

	family, addr := "IP4", w.addr.Addr().WithZone("").String()
	if w.addr.Addr().Is6() {
		family = "IP6"
	}
	if w.id == 0 {
		w.id = 1 + uint64(rand.Uint32())
	}
	marshal := func() []byte {
		text, _ := (&sdp.SessionDescription{ // it has no way to fail
			Origin:                sdp.Origin{Username: "-", SessionID: w.id, SessionVersion: w.version, NetworkType: "IN", AddressType: family, UnicastAddress: addr},
			SessionName:           "j52",
			ConnectionInformation: &sdp.ConnectionInformation{NetworkType: "IN", AddressType: family, Address: &sdp.Address{Address: addr}},
			TimeDescriptions:      []sdp.TimeDescription{{}},
			MediaDescriptions:     sections,
		}).Marshal()
		return text
	}
	if !slices.Equal(marshal(), w.last) { // the version counts changes (RFC 3264 8)
		w.version++
		w.last = marshal()
	}
	return w.last
}
