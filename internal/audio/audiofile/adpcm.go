package audiofile

import (
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/j52/j52/internal/audio/pcm"
)

// An adpcm is one of WAV's two 4-bit codings. Each block starts with the
// decoder's state, so damage goes no further than its block.
type adpcm struct {
	name string
	// For each channel a block's header has so many octets, which hold so many
	// samples, and then the channels take turns of so many samples.
	header, lead, turn int
	// decode fills one channel of out from a block.
	decode func(out []float32, octets []byte, channel, channels int)
}

var wavADPCM = map[uint16]adpcm{
	0x0002: {"Microsoft ADPCM", 7, 2, 1, decodeMicrosoft},
	0x0011: {"IMA ADPCM", 4, 1, 8, decodeIMA},
}

// adpcmData reads blocks of at most 65,535 octets.
type adpcmData struct {
	adpcm
	in                  *input
	format              pcm.Format
	channels, blockSize int
	// Frames past the end, if that is known, only fill the last block.
	position, end int64
	out           []float32
}

// openADPCM takes the fact chunk's count of frames, or -1.
func openADPCM(audio *section, container string, a adpcm, f pcm.Format, blockSize int, counted int64) (stream, error) {
	if err := checkFormat(f); err != nil {
		return stream{}, err
	}
	if blockSize <= a.header*f.Channels {
		return stream{}, fmt.Errorf("the WAV header is damaged: %d octets is too short for a block of %s", blockSize, a.name)
	}
	d := &adpcmData{adpcm: a, in: newInput(audio), format: f, channels: f.Channels, blockSize: blockSize, end: -1}
	if size := audio.size; size >= 0 {
		each := int64(d.framesIn(blockSize))
		total := size/int64(blockSize)*each + int64(d.framesIn(int(size%int64(blockSize))))
		d.end = total
		if counted < total && counted > max(0, total-each) {
			d.end = counted
		}
	}
	return stream{name: a.name + " in " + container, format: f, frames: d.end, next: d.next, skim: audio.skim}, nil
}

func (d *adpcmData) framesIn(octets int) int {
	body := octets - d.header*d.channels
	if body < 0 {
		return 0
	}
	return d.lead + 2*body/d.channels/d.turn*d.turn
}

func (d *adpcmData) next() (block, error) {
	octets := d.in.peek(d.blockSize)
	n := d.framesIn(len(octets))
	if n == 0 {
		return block{}, d.in.ended(io.EOF)
	}
	if d.position < d.end {
		n = int(min(int64(n), d.end-d.position))
	}
	d.position += int64(n)
	d.out = slices.Grow(d.out[:0], (n+d.lead)*d.channels)[:max(n, d.lead)*d.channels]
	for c := range d.channels {
		d.decode(d.out, octets, c, d.channels)
	}
	d.in.skip(int64(len(octets)))
	return block{format: d.format, samples: d.out[:n*d.channels]}, nil
}

func int16At(b []byte, at int) int { return int(int16(binary.LittleEndian.Uint16(b[at:]))) }

func clip16(x int) int { return max(math.MinInt16, min(math.MaxInt16, x)) }

var imaSteps = [...]int{
	7, 8, 9, 10, 11, 12, 13, 14, 16, 17, 19, 21, 23, 25, 28, 31, 34, 37, 41, 45, 50, 55, 60, 66, 73, 80, 88, 97, 107, 118,
	130, 143, 157, 173, 190, 209, 230, 253, 279, 307, 337, 371, 408, 449, 494, 544, 598, 658, 724, 796, 876, 963, 1060,
	1166, 1282, 1411, 1552, 1707, 1878, 2066, 2272, 2499, 2749, 3024, 3327, 3660, 4026, 4428, 4871, 5358, 5894, 6484,
	7132, 7845, 8630, 9493, 10442, 11487, 12635, 13899, 15289, 16818, 18500, 20350, 22385, 24623, 27086, 29794, 32767,
}

func decodeIMA(out []float32, octets []byte, channel, channels int) {
	x, index := int16At(octets, 4*channel), int(octets[4*channel+2])
	out[channel] = float32(x) / (1 << 15)
	for i := range len(out)/channels - 1 {
		code := int(octets[4*((1+i/8)*channels+channel)+i%8/2] >> (i % 2 * 4) & 15)
		index = max(0, min(len(imaSteps)-1, index))
		step := imaSteps[index]
		change := step>>3 + code&1*(step>>2) + code>>1&1*(step>>1) + code>>2&1*step
		if code&8 != 0 {
			change = -change
		}
		x = clip16(x + change)
		index += [8]int{-1, -1, -1, -1, 2, 4, 6, 8}[code&7]
		out[(1+i)*channels+channel] = float32(x) / (1 << 15)
	}
}

func decodeMicrosoft(out []float32, octets []byte, channel, channels int) {
	// The header could add predictors to these seven, but writers do not.
	predictors := [...][2]int{{256, 0}, {512, -256}, {0, 0}, {192, 64}, {240, 0}, {460, -208}, {392, -232}}
	weight := predictors[min(len(predictors)-1, int(octets[channel]))]
	field := func(n int) int { return int16At(octets, channels+2*(n*channels+channel)) }
	step, x, before := field(0), field(1), field(2)
	out[channel], out[channels+channel] = float32(before)/(1<<15), float32(x)/(1<<15)
	for i := channel; 2*channels+i < len(out); i += channels {
		code := int(int8(octets[7*channels+i/2]<<(i%2*4)) >> 4)
		x, before = clip16((x*weight[0]+before*weight[1])>>8+code*step), x
		growth := [...]int{230, 230, 230, 230, 307, 409, 512, 614, 768}[max(code, -code)]
		step = max(16, min(1<<20, step*growth>>8))
		out[2*channels+i] = float32(x) / (1 << 15)
	}
}
