package sip

import (
	"cmp"
	"errors"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/pion/sdp/v3"

	"github.com/j52/j52/isdn"
)

// codecs gives each bearer's RTP name and the payload type that we offer. All
// have one octet for each tick of an 8 kHz clock, G.722 too (RFC 3551 4.5.2).
var codecs = map[isdn.Bearer]struct {
	name        string
	payloadType uint8
}{
	isdn.Unrestricted: {"CLEARMODE", 97},
	isdn.SpeechG722:   {"G722", 9},
	isdn.SpeechALaw:   {"PCMA", 8},
	isdn.SpeechMuLaw:  {"PCMU", 0},
}

// clearChannel holds Cisco's names for CLEARMODE.
var clearChannel = []string{"X-CCD", "CCD", "G.nX64"}

// usualPtime is what a far end that states none expects, in ms (RFC 3551 4.2).
const usualPtime = 20

var clearmodeOnly = []isdn.Bearer{isdn.Unrestricted}

// A format is a bearer and the payload type that stands for it.
type format struct {
	bearer      isdn.Bearer
	payloadType uint8
	alias       string // the far end's name for it, if that is not ours
}

// A stream is what the far end's session description says of its audio.
type stream struct {
	format
	addr            netip.AddrPort
	ptime           int // ms, or zero
	sends, receives bool
	others          []format // that we have too, and did not choose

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

// parseSDP finds the first audio stream that has one of the bearers. In an offer
// it takes the earliest bearer; in an answer, the far end's first choice.
func parseSDP(body []byte, bearers []isdn.Bearer, isOffer bool) (stream, error) {
	d, err := readSDP(string(body))
	if err != nil {
		return stream{}, err
	}
	for i, m := range d.MediaDescriptions {
		port, connection := m.MediaName.Port.Value, cmp.Or(m.ConnectionInformation, d.ConnectionInformation)
		if m.MediaName.Media != "audio" || strings.Join(m.MediaName.Protos, "/") != "RTP/AVP" || port < 1 || port > 65535 {
			continue
		}
		formats := slices.DeleteFunc(formatsOf(m), func(f format) bool { return !slices.Contains(bearers, f.bearer) })
		if len(formats) == 0 || connection == nil || connection.Address == nil {
			continue
		}
		addr, err := netip.ParseAddr(connection.Address.Address)
		if err != nil || addr.IsMulticast() {
			return stream{}, errors.New("the media address is not a unicast IP address")
		}
		if isOffer {
			slices.SortStableFunc(formats, func(a, b format) int { return slices.Index(bearers, a.bearer) - slices.Index(bearers, b.bearer) })
		}
		s := stream{format: formats[0], addr: netip.AddrPortFrom(addr.Unmap(), uint16(port)), sends: true, receives: true, sections: d.MediaDescriptions, index: i}
		s.others = slices.DeleteFunc(formats, func(f format) bool { return f.bearer == s.bearer })
		s.read(slices.Concat(d.Attributes, m.Attributes))
		return s, nil
	}
	return stream{}, errNoCodec
}

func (s *stream) read(attributes []sdp.Attribute) {
	for _, a := range attributes {
		switch a.Key {
		case "sendrecv", "sendonly", "recvonly", "inactive":
			s.sends, s.receives = strings.Contains(a.Key, "send"), strings.Contains(a.Key, "recv")
		case "ptime":
			if ms, err := strconv.Atoi(strings.TrimSpace(a.Value)); err == nil && ms >= 5 && ms <= maxPtime {
				s.ptime = ms
			}
		}
	}
	s.receives = s.receives && !s.addr.Addr().IsUnspecified() // RFC 2543's hold
}

// formatsOf returns the formats in a media section that we know, in its order.
func formatsOf(m *sdp.MediaDescription) (formats []format) {
	const firstDynamic = 96
	for _, number := range m.MediaName.Formats {
		payloadType, err := strconv.ParseUint(number, 10, 7)
		if err != nil {
			continue
		}
		name := ""
		for _, a := range m.Attributes {
			if fields := strings.Fields(a.Value); a.Key == "rtpmap" && len(fields) > 1 && fields[0] == number {
				name = strings.TrimSuffix(strings.ToUpper(fields[1]), "/1")
			}
		}
		for bearer, c := range codecs {
			if name == c.name+"/8000" || name == "" && uint8(payloadType) == c.payloadType && payloadType < firstDynamic {
				formats = append(formats, format{bearer: bearer, payloadType: uint8(payloadType)})
			}
		}
		for _, alias := range clearChannel {
			if strings.EqualFold(name, alias+"/8000") {
				formats = append(formats, format{isdn.Unrestricted, uint8(payloadType), alias})
			}
		}
	}
	return formats
}

// A describer writes our side of one call's offers and answers.
type describer struct {
	addr    netip.AddrPort
	ptime   int
	id      uint64
	version uint64
	last    []byte
}

// describe lists formats. far is the latest that the far end said, if anything,
// and sends and receives are our own directions.
func (w *describer) describe(formats []format, far stream, sends, receives bool) []byte {
	audio := &sdp.MediaDescription{MediaName: sdp.MediaName{
		Media: "audio", Port: sdp.RangedPort{Value: int(w.addr.Port())}, Protos: []string{"RTP", "AVP"},
	}}
	for _, f := range formats {
		audio.WithCodec(f.payloadType, cmp.Or(f.alias, codecs[f.bearer].name), isdn.OctetRate, 0, "")
	}
	audio.WithValueAttribute("ptime", strconv.Itoa(cmp.Or(far.ptime, w.ptime)))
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
