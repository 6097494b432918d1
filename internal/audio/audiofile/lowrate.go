package audiofile

import (
	"bytes"
	"io"

	"github.com/hajimehoshi/go-mp3"

	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/mpegaudio"
	"github.com/j52/j52/mpegaudio/layer1"
)

const (
	lowRateSamples = 576
	// lowRateMaxBegin is the size of the MPEG-2 bit reservoir.
	lowRateMaxBegin = 255
	// mpeg2Bit, in a header's second octet, is clear for "MPEG-2.5", which halves the rates again.
	mpeg2Bit = 0x10
	// lowRateMaxFrame is the longest frame: Layer II, 160 kbit/s, 8 kHz.
	lowRateMaxFrame = mpegaudio.MaxFrameSize
)

// A lowHeader is a frame header at the sampling rates below 32 kHz (ISO/IEC 13818-3).
type lowHeader struct {
	format pcm.Format
	size   int
	layer3 bool
}

// parseLowHeader reads Layers II and III. The size is 0 if b starts with neither.
func parseLowHeader(b []byte) (h lowHeader) {
	if len(b) < mpegaudio.HeaderSize || b[0] != 0xFF || b[1]&0xE8 != 0xE0 {
		return h
	}
	layer := 4 - b[1]>>1&3
	kbit := [16]int{0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160}[b[2]>>4]
	rate := [4]int{22050, 24000, 16000}[b[2]>>2&3]
	if kbit == 0 || rate == 0 || layer != 2 && layer != 3 {
		return h
	}
	if b[1]&mpeg2Bit == 0 {
		rate /= 2
	}
	samples := mpegaudio.FrameSamples
	if h.layer3 = layer == 3; h.layer3 {
		samples = lowRateSamples
	}
	h.format = pcm.Format{Rate: rate, Channels: mpegaudio.Mode(b[3] >> 6).Channels()}
	h.size = samples/8*kbit*1000/rate + int(b[2]>>1&1)
	return h
}

func (h lowHeader) continues(first lowHeader) bool {
	return h.size > 0 && h.layer3 == first.layer3 && h.format.Rate == first.format.Rate
}

// lowRun returns how many whole frames, up to convincing, start b, and what follows them.
func lowRun(b []byte) (n int, rest []byte) {
	first := parseLowHeader(b)
	for h := first; n < convincing && h.continues(first) && h.size <= len(b); h = parseLowHeader(b) {
		n, b = n+1, b[h.size:]
	}
	return n, b
}

// findLowRate returns where a convincing run of frames starts in b, or -1. If b
// is the whole input, a shorter run may fill it.
func findLowRate(b []byte, whole bool) int {
	for at := range b {
		if n, rest := lowRun(b[at:]); n == convincing || whole && at == 0 && n > 0 && (len(rest) == 0 || isTag(rest) || isCutFrame(rest, b)) {
			return at
		}
	}
	return -1
}

// lowFrames finds the frames of one layer.
type lowFrames struct {
	in    *input
	first lowHeader
	sync  []byte // the start of the last frame
}

// lowRate reads MPEG-2 Layer III with go-mp3.
//
// go-mp3 takes most padded frames at 22.05 kHz to be an octet shorter than they
// are, and decodes noise where the reservoir is missing. So the frames are
// found here, and it is given their contents in unpadded 160 kbit/s frames.
type lowRate struct {
	*lowFrames
	format    pcm.Format // of the held frame
	reservoir []byte
	// held is the last frame's header and side information, and data its main
	// data, of which the first sent octets went in the frame before.
	held, data []byte
	sent       int
	spare      []byte
	packed     bytes.Buffer
	decoder    *mp3.Decoder
	octets     [4 * lowRateSamples]byte
	samples    [2 * lowRateSamples]float32
}

func openLowRate(in *input) (stream, error) {
	l := &lowFrames{in: in, first: parseLowHeader(in.peek(mpegaudio.HeaderSize))}
	if !l.first.readable() {
		return stream{}, refuse("MP3 at 8 kHz")
	}
	first, err := l.frame()
	if err != nil {
		return stream{}, err
	}
	f, version := l.first.format, "MPEG-2"
	if first[1]&mpeg2Bit == 0 {
		version = "MPEG-2.5"
	}
	if !l.first.layer3 {
		src := &lowLayer2{lowFrames: l, decoder: layer1.NewDecoder(), format: f}
		return newMPEGStream(version+" Layer II", f, src, bytes.Clone(first), mpegaudio.FrameSamples), nil
	}
	return newMPEGStream(version+" Layer III", f, &lowRate{lowFrames: l}, bytes.Clone(first), lowRateSamples), nil
}

// readable is false for Layer III at 8 kHz, whose scale factor bands go-mp3 lacks.
func (h lowHeader) readable() bool { return !h.layer3 || h.format.Rate != 8000 }

func (l *lowFrames) frame() ([]byte, error) {
	for adrift := false; ; adrift = true {
		if !adrift {
			skipID3(l.in)
		}
		b := l.in.peek(mpegaudio.HeaderSize)
		if len(b) < mpegaudio.HeaderSize {
			if !adrift && isCutFrame(b, l.sync) {
				return nil, l.in.ended(ErrTruncated)
			}
			return nil, l.in.ended(io.EOF)
		}
		h := parseLowHeader(b)
		found := !adrift && h.continues(l.first)
		if !found && h.size > 0 && h.layer3 == l.first.layer3 && h.readable() {
			n, _ := lowRun(l.in.peek(convincing * lowRateMaxFrame))
			found = n == convincing
		}
		if !found {
			l.in.skip(1)
			continue
		}
		l.first, l.sync = h, append(l.sync[:0], b...)
		if b = l.in.peek(h.size); !l.in.skip(int64(h.size)) {
			return nil, l.in.ended(ErrTruncated)
		}
		return b, nil
	}
}

// decode returns the audio of the frame before this one.
func (l *lowRate) decode(frame []byte) (f pcm.Format, p []float32, _ error) {
	if intensity := len(frame) > 0 && frame[3]&0xD0 == 0x50; intensity {
		return f, nil, refuse("MP3 with MPEG-2 intensity stereo") // go-mp3 decodes it as MPEG-1's
	}
	var head [mpegaudio.HeaderSize + 17]byte
	held, next := l.unpack(head[:0], frame)
	if len(l.held) > 0 {
		f = l.format
		l.pack(next)
		if l.run() != nil {
			clear(l.octets[:])
			l.decoder, l.sent = nil, 0
		}
		p = l.samples[:]
		pcm.UnpackInt16(p, l.octets[:])
		if f.Channels == 1 { // go-mp3 always gives two
			p = pcm.Pick{1}.Append(p[:0], p, 2)
		}
	}
	l.format = parseLowHeader(frame).format
	l.held, l.data, l.spare = append(l.held[:0], held...), next, l.data
	return f, p, nil
}

// unpack appends a frame's new header and its side information to head, and
// returns its main data. A frame that lacks any of it becomes a silent one.
func (l *lowRate) unpack(head, frame []byte) (_, data []byte) {
	if frame == nil {
		return nil, nil
	}
	channels := parseLowHeader(frame).format.Channels
	const noCRC, topBitRate = 1, 14 << 4
	rate := frame[2] & 0x0C
	if frame[1]&mpeg2Bit == 0 {
		rate = 2 << 2 // 11.025 and 12 kHz have the scale factor bands of 16 kHz
	}
	head = append(head, 0xFF, frame[1]|mpeg2Bit|noCRC, topBitRate|rate, frame[3]&0xF0)
	body := frame[mpegaudio.HeaderSize+2*int(^frame[1]&noCRC):]
	size := sideInfoSize(channels, lowRateSamples) // the shortest frame, of 24 octets, has room for it
	head = append(head, body[:size]...)
	side := head[mpegaudio.HeaderSize:]

	l.reservoir = append(l.reservoir[:0], l.reservoir[max(0, len(l.reservoir)-lowRateMaxBegin):]...)
	begin := len(l.reservoir) - int(side[0])
	l.reservoir = append(l.reservoir, body[size:]...)
	bits := 0
	for c := range channels {
		r := bitString{side, 8 + channels + 63*c}
		bits += r.read(12) // part2_3_length
	}
	end := begin + (bits+7)/8
	if begin < 0 || end > len(l.reservoir) {
		clear(side)
		return head, l.spare[:0]
	}
	data = append(l.spare[:0], l.reservoir[begin:end]...)
	if midSide := frame[3]&0xE0 == 0x60; midSide {
		data = codeTrailingZeros(side, bitString{data, bits}, parseLowHeader(head).size-len(frame))
	}
	return head, data
}

// codeTrailingZeros adds the lines that the second channel of a short block
// leaves out, as quadruples of zeros, in at most spare octets.
//
// go-mp3 stops undoing mid/side stereo at the count of coded lines, but by then
// it has reordered a short block, which moves some of them past that count.
func codeTrailingZeros(side []byte, data bitString, spare int) []byte {
	const second = 8 + 2 + 63
	field := func(at, width int) int { return (&bitString{side, second + at}).read(width) }
	length, bigValues, short := field(0, 12), field(12, 9), field(38, 3) == 0b110
	// Four zeros are a 1 in count1 table A, and 1111 in table B.
	each := 1 + 3*field(62, 1)
	ones := each * min((lowRateSamples-2*bigValues)/4, 8*spare/each)
	if !short || length == 0 && bigValues > 0 || ones <= 0 || length+ones >= 1<<12 {
		return data.octets
	}
	(&bitString{side, second}).write(length+ones, 12)
	for range ones {
		data.write(1, 1)
	}
	return data.octets
}

// pack writes the held frame, and fills its end with the start of the next one's main data.
func (l *lowRate) pack(next []byte) {
	room := parseLowHeader(l.held).size - len(l.held)
	own := l.data[l.sent:min(len(l.data), l.sent+room)]
	l.held[mpegaudio.HeaderSize] = byte(l.sent)
	l.sent = min(lowRateMaxBegin, room-len(own), len(next))
	l.packed.Reset()
	l.packed.Write(l.held)
	l.packed.Write(own)
	for range room - len(own) - l.sent {
		l.packed.WriteByte(0)
	}
	l.packed.Write(next[:l.sent])
}

func (l *lowRate) run() (err error) {
	defer contain(&err)
	if l.decoder == nil {
		if l.decoder, err = mp3.NewDecoder(&l.packed); err != nil {
			return err
		}
	}
	_, err = io.ReadFull(l.decoder, l.octets[:])
	return err
}
