package terminal

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/j52/j52/h221"
	"github.com/j52/j52/internal/session/fit"
	"github.com/j52/j52/isdn"
)

var codingNames = [...]string{"no audio", "MPEG", "G.711 A-law", "G.711 mu-law", "G.722"}

func kbit(rate int) string { return strconv.FormatFloat(float64(rate)/1000, 'f', -1, 64) + " kbit/s" }

// checkLine says whether a framing suits a line of that width.
func checkLine(f Framing, channels int) error {
	switch {
	case f > None:
		return errors.New("unknown framing")
	case channels < 1 || channels > isdn.MaxChannels:
		return fmt.Errorf("a line has 1 to %d channels, not %d", isdn.MaxChannels, channels)
	case channels < hChannels[f].slots:
		return fmt.Errorf("%v framing needs %d time slots, and the line has %d", f, hChannels[f].slots, channels)
	}
	return nil
}

// checkWish refuses values that no line could honour.
func checkWish(w Wish) error {
	switch {
	case w.Coding > G722:
		return errors.New("unknown coding")
	case w.BitRate < 0 || w.Channels < 0:
		return errors.New("a bit rate or a number of channels cannot be negative")
	case w.LSD != 0 && lsdCode(w.LSD) == 0:
		var rates []int
		for code := h221.LSD300; code <= h221.LSD62k; code++ {
			rates = append(rates, h221.Multiplex{Data: code}.DataRate())
		}
		return fmt.Errorf("low-speed data has no rate of %d bit/s; the nearest is %d", w.LSD, nearest(rates, w.LSD))
	case w.Coding != MPEG:
	case w.FEC < 0 || w.FEC > 3:
		return fmt.Errorf("the protection modes are 0 to 3, not %d", w.FEC)
	case w.Layer != 0 && w.Layer != 2 && w.Layer != 3:
		return fmt.Errorf("the layers are 2 and 3, not %d", w.Layer)
	case w.Layer == 3 && w.FEC == 1:
		return errors.New("protection mode 1 is for Layer II only; the nearest is mode 2")
	case w.SampleRate != 0 && sampleRateCap(w.SampleRate) == 0:
		return fmt.Errorf("MPEG has no sampling rate of %d Hz; the nearest is %d",
			w.SampleRate, nearest([]int{16000, 22050, 24000, 32000, 44100, 48000}, w.SampleRate))
	}
	return nil
}

func nearest(values []int, to int) int {
	return slices.MinFunc(values, func(a, b int) int { return cmp.Compare(max(a-to, to-a), max(b-to, to-b)) })
}

// fullRoom is a line with every channel working and a far end that can do all.
func fullRoom(f Framing, channels int, restricted bool) room {
	return room{framing: f, restricted: restricted, channels: min(channels, MaxB), far: everyCap}
}

// Resolve returns the mode that a wish gives on a line of the given width with
// every channel working, or an error that names the nearest thing that works.
func Resolve(f Framing, channels int, restricted bool, w Wish) (Mode, error) {
	if err := cmp.Or(checkLine(f, channels), checkWish(w)); err != nil {
		return Mode{}, err
	}
	if w.Channels > channels {
		return Mode{}, fmt.Errorf("the line has %d channels, not %d", channels, w.Channels)
	}
	if f == None {
		return resolvePlain(channels, restricted, w)
	}
	unframed := w.unframed(restricted)
	switch {
	case w.Sense != fit.Straight:
		return Mode{}, fmt.Errorf("%v octets are for a codec with no framing", w.Sense)
	case f == H221 && w.Channels > MaxB:
		return Mode{}, fmt.Errorf("H.221 numbers at most %d B-channels, not %d", MaxB, w.Channels)
	case f == H221 && w.Compat6B:
		return Mode{}, errors.New("6B-H0 compatibility applies to H0 framing, not to B-channels")
	case w.Unframed && (f != H221 || w.Channels > 1):
		return Mode{}, errors.New("an unframed mode takes one B-channel; for more, use no framing")
	case w.Unframed && w.BitRate != 0 && w.BitRate != channelRate(restricted):
		return Mode{}, fmt.Errorf("an unframed mode has %s, not %s", kbit(channelRate(restricted)), kbit(w.BitRate))
	case unframed && f == H221 && w.LSD != 0:
		return Mode{}, errors.New("an unframed mode leaves no room for low-speed data")
	}
	r := fullRoom(f, channels, restricted)
	if rates := r.rates(w); w.Coding != Off && w.BitRate != 0 && !slices.Contains(rates, w.BitRate) {
		return Mode{}, fmt.Errorf("this line cannot carry %s at %s; the nearest rate is %s",
			codingNames[w.Coding], kbit(w.BitRate), kbit(nearest(rates, w.BitRate)))
	}
	s := r.choose(w, nil)
	mode := s.mode()
	if s.DataRate() != w.LSD {
		return Mode{}, r.explainData(w)
	}
	if w.Coding != Off && w.BitRate != 0 && mode.BitRate != w.BitRate {
		return Mode{}, fmt.Errorf("audio at %s leaves no room for data at %d bit/s; the nearest rate that does is %s",
			kbit(w.BitRate), w.LSD, kbit(mode.BitRate))
	}
	return mode, nil
}

// explainData says why a wish gets no data channel.
func (r room) explainData(w Wish) error {
	asked := w.LSD
	var rates []int
	for code := h221.LSD300; code <= h221.LSD62k; code++ {
		if w.LSD = (h221.Multiplex{Data: code}).DataRate(); r.choose(w, nil).DataRate() == w.LSD {
			rates = append(rates, w.LSD)
		}
	}
	if len(rates) == 0 {
		return errors.New("this audio leaves no room for low-speed data")
	}
	return fmt.Errorf("this line has no room for data at %d bit/s beside the audio; the nearest rate is %d bit/s",
		asked, nearest(rates, asked))
}

// rates lists in ascending order the bit rates of a wish's coding.
func (r room) rates(w Wish) (rates []int) {
	s, channels := r.base(w)
	for _, s.Audio = range audioCodes[w.Coding] {
		if r.sendable(s) && s.AudioChannels() <= channels {
			rates = append(rates, s.AudioRate())
		}
	}
	slices.Sort(rates)
	return slices.Compact(rates)
}

func resolvePlain(channels int, restricted bool, w Wish) (Mode, error) {
	mode := plainMode(channels, restricted, w)
	switch {
	case w.LSD != 0:
		return Mode{}, errors.New("low-speed data needs H.221 framing")
	case w.Compat6B:
		return Mode{}, errors.New("6B-H0 compatibility needs H0 framing")
	case w.Coding == Off:
	case w.Coding == MPEG && w.Channels != 0 && w.Channels != channels:
		return Mode{}, fmt.Errorf("with no framing the audio takes all %d channels of the line, not %d", channels, w.Channels)
	case w.BitRate != 0 && w.BitRate != mode.BitRate:
		rates := kbit(mode.BitRate)
		for _, rate := range slices.Backward(partRates(channels)) {
			if w.Coding == MPEG && !restricted {
				rates += " or " + kbit(rate)
			}
		}
		return Mode{}, fmt.Errorf("with no framing the audio has %s, not %s", rates, kbit(w.BitRate))
	case w.Sense != fit.Straight && w.Coding != MPEG:
		return Mode{}, fmt.Errorf("%v octets are for MPEG audio", w.Sense)
	case w.Sense&fit.LSBFirst != 0 && mode.BitRate != channels*channelRate(false):
		return Mode{}, errors.New("only whole octets can be sent least significant bit first")
	}
	return mode, nil
}

// plainMode returns the mode of a wish on channels with no framing.
func plainMode(channels int, restricted bool, w Wish) Mode {
	switch w.Coding {
	case Off:
		return Mode{}
	case MPEG:
		rate := channels * channelRate(restricted)
		if !restricted && slices.Contains(partRates(channels), w.BitRate) {
			rate = w.BitRate
		}
		return Mode{
			Coding: MPEG, BitRate: rate,
			FEC: w.FEC, Layer: cmp.Or(w.Layer, 2), SampleRate: cmp.Or(w.SampleRate, 48000),
		}
	}
	return Mode{Coding: w.Coding, BitRate: channelRate(restricted)}
}
