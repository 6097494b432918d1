package reframe

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/j52/j52/internal/audio/mpegdec"
	"github.com/j52/j52/internal/coding"
	"github.com/j52/j52/internal/test/testenv"
	"github.com/j52/j52/mpegaudio"
)

// steadyRooms are all of one bit rate, and are cut short by some octets.
type steadyRooms coding.Room

func (r steadyRooms) Next() coding.Room { return coding.Room(r) }
func (r steadyRooms) Peek() coding.Room { return coding.Room(r) }

func roomsAt(h mpegaudio.Header, bitRate, cut int) steadyRooms {
	h.BitRate, h.Padding = bitRate, false
	return steadyRooms{BitRate: bitRate, Size: h.FrameSize() - cut}
}

func conformanceFrames(t testing.TB, name string) (frames [][]byte, h mpegaudio.Header) {
	var scanner mpegaudio.Scanner
	for data := testenv.ReadShared(t, "conformance/"+name+".bit"); len(data) > 0; {
		data = data[scanner.Feed(data):]
		for frame, ok := scanner.Next(); ok; frame, ok = scanner.Next() {
			frames = append(frames, bytes.Clone(frame))
		}
	}
	h, err := mpegaudio.ParseHeader(frames[0])
	if err != nil {
		t.Fatal(err)
	}
	return frames, h
}

func formatOf(h mpegaudio.Header) coding.Format {
	return coding.Format{Layer: h.Layer, SampleRate: h.SampleRate, Mode: h.Mode}
}

// repack returns some silence and then a frame for each of a stream's. It counts those that became silence.
func repack(frames [][]byte, h mpegaudio.Header, rooms steadyRooms, loose bool) (out [][]byte, silenced int) {
	var unpacker Unpacker
	p, u, held := new(Packer), new(Unit), 0
	if h.Layer == mpegaudio.LayerIII {
		held = maxHeld
	}
	p.Start(formatOf(h), rooms, held, loose)
	for i := range len(frames) + held {
		next := u
		if i >= len(frames) || !unpacker.Unpack(u, frames[i]) {
			next = nil
		}
		frame, fits := p.Pack(next, rooms.Next())
		if !fits && i < len(frames) {
			silenced++
		}
		out = append(out, bytes.Clone(frame))
	}
	return out, silenced
}

func decode(frames [][]byte) (all []float32) {
	d := mpegdec.New()
	for _, frame := range frames {
		_, samples, _ := d.Decode(frame, false)
		all = append(all, samples...)
	}
	return all
}

func TestOtherCodersFramesKeepTheirAudio(t *testing.T) {
	for name, bitRate := range map[string]int{"l2-fl10": 192000, "l2-fl16": 384000, "l3-compl": 128000, "l3-si": 96000, "l3-he_48khz": 320000} {
		frames, h := conformanceFrames(t, name)
		if h.Layer == mpegaudio.LayerII {
			frames = slices.DeleteFunc(frames, func(f []byte) bool { return f[3]>>6 == 3 != (h.Mode == mpegaudio.SingleChannel) })
		}
		loose, silenced := repack(frames, h, roomsAt(h, bitRate, 0), true)
		if silenced > 0 || !slices.EqualFunc(loose[len(loose)-len(frames):], frames, bytes.Equal) {
			t.Errorf("%s does not leave as it came: %d silenced", name, silenced)
		}
		if name == "l3-he_48khz" {
			continue // it has frames at the highest rate, which have no room for a CRC
		}
		fitted, silenced := repack(frames, h, roomsAt(h, bitRate, 0), false)
		if got, want := decode(fitted), decode(frames); silenced > 0 || !slices.Equal(got[len(got)-len(want):], want) {
			t.Errorf("%s decodes differently at %d bit/s: %d silenced", name, bitRate, silenced)
		}
		if got, _ := mpegaudio.ParseHeader(fitted[1]); !got.Protected || got.BitRate != bitRate {
			t.Errorf("%s has the header %+v", name, got)
		}
	}
}

func TestLayerIINeedsItsTableAndItsRoom(t *testing.T) {
	frames, h := conformanceFrames(t, "l2-fl16")
	for _, rooms := range []steadyRooms{roomsAt(h, 96000, 0), roomsAt(h, 384000, 1000)} {
		if _, silenced := repack(frames, h, rooms, false); silenced != len(frames) {
			t.Errorf("%d of %d frames were refused by %+v", silenced, len(frames), rooms)
		}
	}
}

// Whatever is lost and however tight the room, a frame has its own audio or none.
func TestLayerIIINeverTakesAnotherFramesAudio(t *testing.T) {
	frames, h := conformanceFrames(t, "l3-compl")
	audio := func(u *Unit) string { return string(u.octets[u.offset:][:u.length]) }
	for seed := range uint64(20) {
		random := rand.New(rand.NewPCG(seed, 0))
		var whole, lossy, check Unpacker
		var want []string
		p, u, held := new(Packer), new(Unit), random.IntN(4)
		p.Start(formatOf(h), roomsAt(h, 64000, 0), held, seed%2 == 0)
		want = make([]string, held)
		passed := 0
		for i, frame := range frames {
			whole.Unpack(u, frame)
			own, next := audio(u), u
			if random.IntN(20) == 0 {
				lossy.Gap()
				next = nil
			} else if !lossy.Unpack(u, frame) {
				next = nil
			}
			out, fits := p.Pack(next, roomsAt(h, []int{56000, 64000, 96000}[random.IntN(3)], random.IntN(8)/7*20).Next())
			if fits {
				passed++
			} else {
				own = ""
			}
			want = append(want, own)
			if !check.Unpack(u, out) || audio(u) != want[i] {
				t.Fatalf("seed %d: frame %d has the wrong audio", seed, i)
			}
		}
		if passed < len(frames)/10 {
			t.Errorf("seed %d: only %d frames passed", seed, passed)
		}
	}
}

func FuzzRepack(f *testing.F) {
	f.Add([]byte{0xFF, 0xFB, 0x94, 0x40, 1, 0}, []byte{0xFF, 0xFB, 0x54, 0xC0, 0, 0x80}, uint8(3))
	f.Add([]byte{0xFF, 0xFD, 0x84, 0x00, 0x11}, []byte{0xFF, 0xFD, 0x04, 0x40, 9, 9, 9, 9, 9, 9}, uint8(8))
	f.Fuzz(func(t *testing.T, a, b []byte, choice uint8) {
		h, err := mpegaudio.ParseHeader(a)
		if err != nil || h.Layer == mpegaudio.LayerI || h.Version() == mpegaudio.MPEG25 {
			return
		}
		rates := h.Layer.BitRatesAt(h.SampleRate, h.Mode)
		rooms := roomsAt(h, max(rates[int(choice/2)%len(rates)], 64000), 0)
		out, _ := repack([][]byte{a, b, a, b}, h, rooms, choice%2 == 0)
		for _, frame := range out {
			if err := mpegdec.Check(frame); err != nil {
				t.Fatalf("% x: %v", frame[:8], err)
			}
		}
	})
}
