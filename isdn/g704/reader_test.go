package g704

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/j52/j52/isdn"
)

// A reading is all that a Reader delivered.
type reading struct {
	*Reader
	// frames holds each frame's payload, or nil if it was lost.
	frames [][]byte
	alarms []string
	err    error
}

func read(t testing.TB, src io.Reader, k Kind) reading {
	t.Helper()
	r, err := NewReader(src, k)
	got := reading{Reader: r, err: err}
	for got.err == nil {
		var rx isdn.Block
		rx, _, got.err = r.Read()
		width := r.Info().Channels
		if len(rx.Octets)%width != 0 || len(rx.Octets) > width*isdn.MaxBlock || len(rx.Lost) != 0 && len(rx.Lost) != len(rx.Octets) {
			t.Fatalf("a block of %d octets with %d marks", len(rx.Octets), len(rx.Lost))
		}
		for i := 0; i < len(rx.Octets); i += width {
			frame := bytes.Clone(rx.Octets[i+width-r.kind.payload() : i+width])
			if len(rx.Lost) > 0 && rx.Lost[i] {
				if bytes.Count(frame, []byte{isdn.Idle}) != len(frame) {
					t.Fatal("a lost frame is not idle")
				}
				frame = nil
			}
			got.frames = append(got.frames, frame)
		}
		got.alarms = slices.Compact(append(got.alarms, r.Status().Alarm))
	}
	return got
}

// sample is a file of n frames of noise, and their payloads.
func sample(t testing.TB, k Kind, n int) (file []byte, frames [][]byte) {
	slots := noise(n * k.channels())
	for frame := range slices.Chunk(slots, k.channels()) {
		frames = append(frames, frame[k.channels()-k.payload():])
	}
	return write(t, k, slots), frames
}

func same(a, b [][]byte) bool { return slices.EqualFunc(a, b, bytes.Equal) }

// trickle delivers a few frames at a time, as a live pipe does.
type trickle struct{ io.Reader }

func (r trickle) Read(p []byte) (int, error) { return r.Reader.Read(p[:min(len(p), 100)]) }

func TestStartsAtAnyBitAndLosesNoWholeFrame(t *testing.T) {
	eachKind(t, func(t *testing.T, k Kind) {
		file, want := sample(t, k, 336)
		line := spell(file)
		for cut := 0; cut < 25*k.frameBits(); cut += 37 {
			got := read(t, bytes.NewReader(pack(line[cut:])), 0)
			first := (cut + k.frameBits() - 1) / k.frameBits()
			if got.err != io.EOF || got.Kind() != k || !same(got.frames, want[first:]) { //nolint:errorlint // Line promises io.EOF itself.
				t.Fatalf("from bit %d: %d frames, %v", cut, len(got.frames), got.err)
			}
			if c := got.Counts(); c.Blocks < 10 || c != (Counts{Blocks: c.Blocks}) || !slices.Equal(got.alarms, []string{""}) {
				t.Fatalf("from bit %d: %+v, alarms %q", cut, c, got.alarms)
			}
		}
	})
}

func TestLongFileThroughAnyReader(t *testing.T) {
	eachKind(t, func(t *testing.T, k Kind) {
		file, want := sample(t, k, 12000)
		for _, wrap := range []func(io.Reader) io.Reader{iotest.OneByteReader, iotest.HalfReader, iotest.DataErrReader} {
			if got := read(t, wrap(bytes.NewReader(file)), 0); !same(got.frames, want) {
				t.Errorf("%d frames, %v", len(got.frames), got.err)
			}
		}
		broken := errors.New("bad sector")
		got := read(t, io.MultiReader(bytes.NewReader(file), iotest.ErrReader(broken)), k)
		if !same(got.frames, want) || !errors.Is(got.err, broken) {
			t.Errorf("before a read error: %d frames, %v", len(got.frames), got.err)
		}
	})
}

func TestSlips(t *testing.T) {
	eachKind(t, func(t *testing.T, k Kind) {
		file, want := sample(t, k, 960)
		line, frame := spell(file), k.frameBits()
		at := 400*frame + 50
		for _, slip := range []int{-1, 1, -8, 8, -frame, frame, -2 * frame, 2 * frame, -5*frame - 3} {
			got := read(t, trickle{bytes.NewReader(pack(line[:at] + line[at-slip:]))}, k)
			if n := len(want) + slip/frame; len(got.frames) != n {
				t.Fatalf("slip of %d bits: %d frames, want %d", slip, len(got.frames), n)
			}
			// Within 4 ms the time slots are right again.
			tail := len(want) - 432
			if !same(got.frames[:400], want[:400]) || !same(got.frames[len(got.frames)-tail:], want[432:]) {
				t.Errorf("slip of %d bits: frames are wrong", slip)
			}
			if got.Counts().Losses != 1 || got.Status().Alarm != alarmSlip {
				t.Errorf("slip of %d bits: %+v, %q", slip, got.Counts(), got.alarms)
			}
		}
	})
}

func TestBreaksRaiseAndClearAlarms(t *testing.T) {
	eachKind(t, func(t *testing.T, k Kind) {
		for alarm, filler := range map[string][]byte{
			alarmAIS: bytes.Repeat([]byte{0xFF}, 1<<15), alarmSignal: make([]byte, 1<<15), alarmFrame: noise(1 << 15),
		} {
			file, want := sample(t, k, 9600)
			copy(file[480*k.frameBits()/8:960*k.frameBits()/8], filler)
			got := read(t, trickle{bytes.NewReader(file)}, k)
			if len(got.frames) != len(want) || !same(got.frames[960+searchStep:], want[960+searchStep:]) {
				t.Errorf("%s: %d frames, or wrong after the break", alarm, len(got.frames))
			}
			if slices.ContainsFunc(got.frames[480+24:960-24], func(f []byte) bool { return f != nil }) {
				t.Errorf("%s: the break was delivered as good", alarm)
			}
			if !slices.Contains(got.alarms, alarm) || !slices.Equal(got.alarms[len(got.alarms)-2:], []string{alarmSlip, ""}) {
				t.Errorf("alarms %q, want %q and then none", got.alarms, alarm)
			}
		}
	})
}

func TestBitErrors(t *testing.T) {
	eachKind(t, func(t *testing.T, k Kind) {
		file, want := sample(t, k, 4800)
		for _, at := range []int{20_003, 50_003, 90_003} {
			file[at] ^= 0x10
		}
		got := read(t, bytes.NewReader(file), k)
		blocks := map[Kind]uint64{E1: 599, T1: 199}[k] // The last block's CRC is never sent.
		if c := got.Counts(); c != (Counts{Blocks: blocks, Errored: 3}) || got.Status().Alarm != alarmErrors {
			t.Errorf("three errors: %+v, %q", c, got.alarms)
		}

		random := rand.New(rand.NewPCG(1, 2))
		for range 8 * len(file) / 1000 {
			file[random.IntN(len(file))] ^= 1 << random.IntN(8)
		}
		got = read(t, bytes.NewReader(file), 0)
		if got.Counts().Losses != 0 || len(got.frames) != len(want) || slices.ContainsFunc(got.frames[searchStep:], func(f []byte) bool { return f == nil }) {
			t.Errorf("one bit in 1000 wrong: %+v", got.Counts())
		}
	})
}

// A time slot that copies time slot 0 has every framing bit right.
func TestImitationLosesToTheCRC(t *testing.T) {
	slots := noise(32 * 480)
	for i := range 480 {
		slots[32*i+5] = e1CRC4.words[i%16].value
	}
	got := read(t, bytes.NewReader(write(t, E1, slots)[2:]), E1)
	if !bytes.Equal(got.frames[0], slots[33:64]) || got.Counts().Errored != 0 {
		t.Errorf("aligned on the imitation: %+v", got.Counts())
	}
}

// reframe gives frames of noise the heads in turn.
func reframe(t *testing.T, k Kind, heads ...string) (io.Reader, [][]byte) {
	_, frames := sample(t, k, 480)
	var line strings.Builder
	for i, f := range frames {
		line.WriteString(heads[i%len(heads)] + spell(f))
	}
	return bytes.NewReader(pack(line.String())), frames
}

func TestOtherSenders(t *testing.T) {
	var farErrors, yellow []string
	for _, b := range "00101101" {
		farErrors = append(farErrors, "00011011", string(b)+"1011111")
	}
	for i := range 96 {
		yellow = append(yellow, string([]byte{"1111111100000000"[i/2%16], '0', "1111111100000000"[i/2%16], "001011"[i/4%6]}[i%4]))
	}
	for name, c := range map[string]struct {
		kind  Kind
		heads []string
		alarm string
		far   uint64
	}{
		"E1 without CRC-4":       {E1, []string{"10011011", "11011111"}, "", 0},
		"E1 remote alarm":        {E1, []string{"10011011", "11100000"}, alarmRemote, 0},
		"E1 far-end errors":      {E1, farErrors, alarmErrors, 30},
		"T1 12-frame multiframe": {T1, strings.Split("100011011100", ""), "", 0},
		"T1 remote alarm":        {T1, yellow, alarmRemote, 0},
	} {
		src, want := reframe(t, c.kind, c.heads...)
		got := read(t, src, 0)
		if !same(got.frames, want) || got.Status().Alarm != c.alarm || got.Counts().FarErrored != c.far {
			t.Errorf("%s: %d frames, alarms %q, %v", name, len(got.frames), got.alarms, got.err)
		}
	}
}

func TestNoFraming(t *testing.T) {
	e1, _ := sample(t, E1, 480)
	for name, c := range map[string]struct {
		file []byte
		kind Kind
	}{
		"empty": {nil, 0}, "empty E1": {nil, E1}, "noise": {noise(2 * bufferSize), 0},
		"idle": {bytes.Repeat([]byte{0xFF}, 20000), 0}, "E1 read as T1": {e1, T1},
	} {
		if got := read(t, bytes.NewReader(c.file), c.kind); !errors.Is(got.err, ErrNoFraming) {
			t.Errorf("%s: %v", name, got.err)
		}
	}
	if got := read(t, bytes.NewReader(append(noise(100_000), e1...)), 0); got.err != io.EOF || got.Kind() != E1 { //nolint:errorlint // As above.
		t.Errorf("an E1 after noise: %v", got.err)
	}
}

func TestNoAllocation(t *testing.T) {
	eachKind(t, func(t *testing.T, k Kind) {
		var file bytes.Buffer
		file.Grow(1 << 20)
		w, _ := NewWriter(&file, k)
		r, _ := NewReader(&file, k)
		slots := noise(isdn.MaxBlock * k.channels())
		if n := testing.AllocsPerRun(10, func() {
			file.WriteByte(0) // a slip each time
			wrote := w.Write(slots)
			if _, _, err := r.Read(); err != nil || wrote != nil {
				t.Fatal(err, wrote)
			}
		}); n != 0 {
			t.Errorf("%v allocations a block", n)
		}
	})
}

// FuzzReader splices anything into a good file. Time must be kept, and the
// frames well after the splice must be the ones written.
func FuzzReader(f *testing.F) {
	f.Add([]byte{0x1B, 0x40}, uint16(9000), true)
	f.Add(noise(300), uint16(3), false)
	files, frames := map[Kind][]byte{}, map[Kind][][]byte{}
	for _, k := range []Kind{E1, T1} {
		files[k], frames[k] = sample(f, k, 1200)
	}
	f.Fuzz(func(t *testing.T, junk []byte, at uint16, e1 bool) {
		k := map[bool]Kind{true: E1, false: T1}[e1]
		read(t, bytes.NewReader(junk), 0)
		file := slices.Insert(bytes.Clone(files[k]), int(at)%12000, junk...)
		got := read(t, trickle{bytes.NewReader(file)}, k)
		if d := len(got.frames) - 8*len(file)/k.frameBits(); d < -2 || d > 2 {
			t.Fatalf("%d frames too many", d)
		}
		if !same(got.frames[len(got.frames)-300:], frames[k][900:]) {
			t.Fatal("alignment was not regained")
		}
	})
}
