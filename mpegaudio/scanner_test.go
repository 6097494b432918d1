package mpegaudio_test

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/j52/j52/internal/test/testenv"
	"github.com/j52/j52/mpegaudio"
)

// scan feeds a file to a Scanner in pieces of at most chunk octets.
func scan(tb testing.TB, file []byte, chunk int) (frames [][]byte) {
	var s mpegaudio.Scanner
	for {
		n := s.Feed(file[:min(chunk, len(file))])
		if n == 0 && len(file) > 0 {
			tb.Fatal("the scanner takes nothing and gives nothing")
		}
		if file = file[n:]; len(file) == 0 {
			s.End()
		}
		for frame, ok := s.Next(); ok; frame, ok = s.Next() {
			frames = append(frames, slices.Clone(frame))
		}
		if len(file) == 0 {
			return frames
		}
	}
}

func junk(seed byte, n int) []byte {
	b := make([]byte, n)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(b)
	return b
}

// run makes n frames of random content, in free format if freeSize is above 0.
func run(layer mpegaudio.Layer, sampleRate, freeSize, n int) (frames [][]byte) {
	for i := range n {
		h := mpegaudio.Header{Layer: layer, SampleRate: sampleRate, Padding: i%3 == 0, Mode: mpegaudio.Mode(i % 4)}
		size := freeSize
		if rates := layer.BitRates(h.Mode); freeSize == 0 {
			h.BitRate = rates[i%len(rates)]
			size = h.FrameSize()
		} else if h.Padding && layer == mpegaudio.LayerI {
			size += 4
		} else if h.Padding {
			size++
		}
		frame := junk(byte(i), size)
		if err := h.Put(frame); err != nil {
			panic(err)
		}
		frames = append(frames, frame)
	}
	return frames
}

func id3v2(body []byte) []byte {
	n := len(body)
	return append([]byte{'I', 'D', '3', 3, 0, 0, byte(n >> 21), byte(n >> 14 & 127), byte(n >> 7 & 127), byte(n & 127)}, body...)
}

func ape(value []byte, withHeader bool) []byte {
	le := binary.LittleEndian
	item := slices.Concat(le.AppendUint64(nil, 2<<32|uint64(len(value))), []byte("Cover Art (Front)\x00"), value)
	edge := func(flags uint32) []byte {
		b := []byte("APETAGEX")
		for _, word := range []uint32{2000, uint32(len(item) + 32), 1, flags, 0, 0} {
			b = le.AppendUint32(b, word)
		}
		return b
	}
	if withHeader {
		return slices.Concat(edge(0xA0000000), item, edge(0x80000000))
	}
	return append(item, edge(0)...)
}

type scanCase struct {
	file []byte
	want [][]byte
}

func scanCases() map[string]scanCase {
	cat := func(frames [][]byte) []byte { return slices.Concat(frames...) }
	a, b := run(mpegaudio.LayerII, 48000, 0, 12), run(mpegaudio.LayerIII, 44100, 0, 9)
	free, free1 := run(mpegaudio.LayerIII, 32000, mpegaudio.MaxFrameSize-1, 7), run(mpegaudio.LayerI, 44100, 100, 9)
	// The picture is as bad as it can be: real frames, and longer than the buffer.
	art := cat(run(mpegaudio.LayerII, 48000, 0, 60))
	id3v1 := append([]byte("TAG"), cat(run(mpegaudio.LayerI, 48000, 24, 9))[:125]...)
	falseSyncs := bytes.Repeat(append([]byte("\xFF\xFD\x84\x00"), junk(7, 101)...), 40)
	return map[string]scanCase{
		"empty":               {},
		"noise":               {junk(1, 200000), nil},
		"one frame":           {a[0], a[:1]},
		"two frames":          {cat(a[:2]), a[:2]},
		"changing rate":       {cat(a), a},
		"changing layer":      {slices.Concat(cat(a), cat(b)), slices.Concat(a, b)},
		"joined late":         {cat(a)[50:], a[1:]},
		"truncated":           {cat(a)[:len(cat(a))-1], a[:11]},
		"junk around":         {slices.Concat(junk(2, 30000), cat(a), junk(3, 900), cat(b), junk(4, 5000)), slices.Concat(a, b)},
		"junk close by":       {slices.Concat(cat(a[:2]), junk(5, 9), cat(a[2:4]), junk(6, 9), cat(a[4:])), a},
		"false syncs":         {slices.Concat(falseSyncs, cat(a)), a},
		"free format":         {cat(free), free},
		"free, joined late":   {cat(free)[9:], free[1:]},
		"free Layer I":        {cat(free1), free1},
		"ID3":                 {slices.Concat(id3v2(art), id3v2(nil), cat(a), id3v1), a},
		"ID3 between":         {slices.Concat(cat(a), id3v1, id3v2(art), make([]byte, 70), cat(b)), slices.Concat(a, b)},
		"ID3 round one frame": {slices.Concat(id3v2(art), a[0], id3v1), a[:1]},
		"ID3 cut short":       {id3v2(art)[:20000], nil},
		"APE":                 {slices.Concat(cat(a), ape(art, true), id3v1), a},
		"APE with no header":  {slices.Concat(cat(a), ape(art, false), id3v1), a},
	}
}

func TestScanner(t *testing.T) {
	for name, c := range scanCases() {
		for _, chunk := range []int{1, 1000, 1 << 20} {
			if got := scan(t, c.file, chunk); !slices.EqualFunc(got, c.want, bytes.Equal) {
				t.Errorf("%s, %d octets at a time: got %d frames, want these %d", name, chunk, len(got), len(c.want))
			}
		}
	}
}

func TestScannerFindsConformanceFrames(t *testing.T) {
	for _, name := range []string{"l3-he_free", "l3-he_32khz", "l3-he_mode"} {
		file := testenv.ReadShared(t, "conformance/"+name+".bit")
		if got := slices.Concat(scan(t, file, 999)...); !bytes.Equal(got, file) {
			t.Errorf("%s: %d of %d octets are in frames", name, len(got), len(file))
		}
	}
}

func TestScannerDoesNotAllocate(t *testing.T) {
	var s mpegaudio.Scanner
	file, frames := slices.Concat(run(mpegaudio.LayerII, 48000, 0, 12)...), 0
	allocs := testing.AllocsPerRun(9, func() {
		s.Feed(file)
		for _, ok := s.Next(); ok; _, ok = s.Next() {
			frames++
		}
	})
	if allocs != 0 || frames != 120 {
		t.Errorf("%v allocations, %d frames", allocs, frames)
	}
}

func FuzzScanner(f *testing.F) {
	small := slices.Concat(run(mpegaudio.LayerI, 48000, 0, 4)...)
	f.Add(slices.Concat(id3v2(small[:40]), small, ape(small[:40], true)), uint8(3))
	f.Add(slices.Concat(slices.Concat(run(mpegaudio.LayerII, 44100, 30, 5)...), ape(nil, false), []byte("TAG")), uint8(0))
	f.Fuzz(func(t *testing.T, file []byte, chunk uint8) {
		frames := scan(t, file, 1+int(chunk))
		if !slices.EqualFunc(frames, scan(t, file, 1<<20), bytes.Equal) {
			t.Error("the frames depend on how the input is cut")
		}
		for _, frame := range frames {
			h, err := mpegaudio.ParseHeader(frame)
			if err != nil || len(frame) > mpegaudio.MaxFrameSize || h.BitRate != 0 && len(frame) != h.FrameSize() {
				t.Errorf("a frame of %d octets: %+v, %v", len(frame), h, err)
			}
		}
	})
}
