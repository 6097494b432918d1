package rtpline

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/j52/j52/internal/network/media"
)

// maxSDP bounds an SDP file.
const maxSDP = 64 << 10

// describe returns the SDP by which any receiver can play a stream.
func describe(f media.Format, to netip.AddrPort, hops int) string {
	family, origin, address := "IP6", "::1", to.Addr().WithZone("").String()
	if to.Addr().Is4() {
		family, origin = "IP4", "127.0.0.1"
	}
	if to.Addr().Is4() && to.Addr().IsMulticast() {
		address += "/" + strconv.Itoa(hops)
	}
	var b strings.Builder
	line := func(format string, a ...any) { fmt.Fprintf(&b, format+"\r\n", a...) }
	line("v=0\r\no=- 0 0 IN %s %s\r\ns=j52\r\nc=IN %[1]s %[3]s\r\nt=0 0", family, origin, address)
	if f.Resend == 0 {
		line("m=audio %d RTP/AVP %d", to.Port(), f.PayloadType)
	} else {
		line("m=audio %d RTP/AVPF %d %d", to.Port(), f.PayloadType, f.Resend)
	}
	if f.Channels == 0 {
		line("a=rtpmap:%d %s/%d", f.PayloadType, f.Name, f.ClockRate)
	} else {
		line("a=rtpmap:%d %s/%d/%d", f.PayloadType, f.Name, f.ClockRate, f.Channels)
	}
	if f.Parameters != "" {
		line("a=fmtp:%d %s", f.PayloadType, f.Parameters)
	}
	if f.Resend != 0 {
		line("a=rtcp-fb:%d nack\r\na=rtpmap:%d rtx/%d\r\na=fmtp:%[2]d apt=%[1]d", f.PayloadType, f.Resend, f.ClockRate)
	}
	line("a=ptime:%g", float64(f.PacketTime)/float64(time.Millisecond))
	return b.String()
}

func readSDP(path string, port uint16) ([]media.Format, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	text, err := io.ReadAll(io.LimitReader(file, maxSDP+1))
	if err != nil {
		return nil, err
	}
	if len(text) > maxSDP {
		return nil, fmt.Errorf("%s is too long to be SDP", path)
	}
	formats, err := formatsIn(string(text), port)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return formats, nil
}

// holdsSomethingElse reports whether writing SDP to a path would destroy a file of another kind.
func holdsSomethingElse(path string) bool {
	info, err := os.Stat(path)
	if err != nil || !info.Mode().IsRegular() || info.Size() == 0 {
		return false
	}
	if info.Size() > maxSDP {
		return true
	}
	text, err := os.ReadFile(path)
	// Another sender may be writing it just now, so the start of SDP is enough.
	return err == nil && len(text) > 0 && !bytes.HasPrefix(text, []byte("v=0")) && !bytes.Contains(text, []byte("m=audio"))
}

// formatsIn returns those of the audio stream on a port, or else of the first. A file
// is not held to SDP's grammar as a SIP message is: people leave lines out, indent
// them, and keep the "SDP:" that ffmpeg prints first.
func formatsIn(text string, port uint16) ([]media.Format, error) {
	// Without its zeros, ASCII in UTF-16 is ASCII.
	text = strings.NewReplacer("\ufeff", "", "\xff\xfe", "", "\xfe\xff", "", "\x00", "", "\r", "\n").Replace(text)
	var chosen, section []string
	for _, line := range slices.Backward(strings.Split(text, "\n")) {
		line = strings.TrimSpace(line)
		section = append(section, line)
		if !strings.HasPrefix(line, "m=") {
			continue
		}
		words := strings.Fields(line)
		if len(words) >= 4 && strings.EqualFold(words[0], "m=audio") && (chosen == nil || !isOn(chosen[len(chosen)-1], port) || isOn(line, port)) {
			chosen = section
		}
		section = nil
	}
	if chosen == nil {
		return nil, errors.New("this is no SDP for audio: it lacks a line such as m=audio 5004 RTP/AVP 96")
	}
	words := strings.Fields(chosen[len(chosen)-1])
	if strings.Contains(strings.ToUpper(words[2]), "SAVP") {
		return nil, errors.New("the stream is SRTP, which only sip: lines take")
	}
	var formats []media.Format
	for _, word := range words[3:] {
		if t, err := strconv.ParseUint(word, 10, 7); err == nil && len(formats) < 128 {
			formats = append(formats, formatOf(uint8(t), chosen))
		}
	}
	for _, repair := range formats {
		_, original, _ := strings.Cut(repair.Parameters, "apt=")
		original, _, _ = strings.Cut(original, ";")
		for i, f := range formats {
			if strings.EqualFold(repair.Name, "rtx") && strings.TrimSpace(original) == strconv.Itoa(int(f.PayloadType)) {
				formats[i].Resend = repair.PayloadType
			}
		}
	}
	return formats, nil
}

func isOn(mediaLine string, port uint16) bool {
	return strings.Fields(mediaLine)[1] == strconv.Itoa(int(port))
}

func formatOf(t uint8, lines []string) media.Format {
	attribute := func(name string) string {
		for _, line := range lines {
			key, rest, _ := strings.Cut(line, ":")
			words := strings.Fields(rest)
			if strings.EqualFold(key, "a="+name) && len(words) > 1 && words[0] == strconv.Itoa(int(t)) {
				return strings.Join(words[1:], " ")
			}
		}
		return ""
	}
	f := media.Format{PayloadType: t, Parameters: attribute("fmtp")}
	parts := append(strings.Split(attribute("rtpmap"), "/"), "", "")
	f.Name = parts[0]
	f.ClockRate, _ = strconv.Atoi(parts[1])
	f.Channels, _ = strconv.Atoi(parts[2])
	return f
}

// nameOf names a format in an error.
func nameOf(f media.Format) string {
	if f.Name == "" {
		return fmt.Sprintf("payload type %d with no a=rtpmap", f.PayloadType)
	}
	return fmt.Sprintf("%.20q at %d Hz in %d channels", f.Name, f.ClockRate, cmp.Or(f.Channels, 1))
}
