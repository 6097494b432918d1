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

var clearmodeOnly = []isdn.Bearer{isdn.Unrestricted}

// A format is a bearer and the payload type that stands for it.
type format struct {
	bearer      isdn.Bearer
	payloadType uint8
}

// A stream is what the far end's session description says of its audio.
type stream struct {
	format
	addr            netip.AddrPort
	ptime           int // ms, or zero
	sends, receives bool

	// An answer must have the offer's media sections, in order (RFC 3264 6).
	sections []*sdp.MediaDescription
	index    int
}

var errNoCodec = errors.New("no coder in common")

// parseSDP finds the first audio stream that has one of the bearers. In an offer
// it takes the earliest bearer; in an answer, the far end's first choice.
func parseSDP(body []byte, bearers []isdn.Bearer, isOffer bool) (stream, error) {
	var d sdp.SessionDescription
	// The library wants the last line ended, and no empty line after it.
	if err := d.UnmarshalString(strings.TrimSpace(string(body)) + "\r\n"); err != nil {
		return stream{}, fmt.Errorf("unreadable session description: %s", plain(err.Error()))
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
				formats = append(formats, format{bearer, uint8(payloadType)})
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
		audio.WithCodec(f.payloadType, codecs[f.bearer].name, isdn.OctetRate, 0, "")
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
