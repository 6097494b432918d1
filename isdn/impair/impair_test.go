package impair_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"log"
	"math"
	"math/bits"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/j52/j52/isdn"
	"github.com/j52/j52/isdn/file"
	"github.com/j52/j52/isdn/impair"
	"github.com/j52/j52/isdn/memory"
)

func Example() {
	spec, err := impair.Parse("skew=250us")
	if err != nil {
		fmt.Println(err)
		return
	}
	a, b := memory.Pair(2)
	if err := a.Write([]byte{0xA1, 0xB1, 0xA2, 0xB2, 0xA3, 0xB3}); err != nil {
		log.Fatal(err)
	}
	rx, _, _ := impair.Wrap(b, spec).Read()
	fmt.Printf("% X\n", rx.Octets)
	// Output: A1 FF A2 FF A3 B1
}

func parse(t testing.TB, text string) impair.Spec {
	t.Helper()
	s, err := impair.Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func random(n int) []byte {
	b := make([]byte, n)
	_, _ = rand.NewChaCha8([32]byte{}).Read(b)
	return b
}

// receive returns all that comes of r, and which of it was marked lost.
func receive(t testing.TB, s impair.Spec, r io.Reader, channels int) (octets []byte, lost []bool) {
	l := impair.Wrap(file.Reader(r, channels), s)
	for {
		rx, _, err := l.Read()
		if errors.Is(err, io.EOF) {
			return octets, lost
		}
		if err != nil || len(rx.Octets) > channels*isdn.MaxBlock || len(rx.Octets)%channels != 0 {
			t.Fatalf("%d octets, %v", len(rx.Octets), err)
		}
		octets = append(octets, rx.Octets...)
		lost = append(append(lost, rx.Lost...), make([]bool, len(rx.Octets)-len(rx.Lost))...)
	}
}

func TestParse(t *testing.T) {
	got := parse(t, "BER=1e-4, burst=16,skew=0/40ms,slip=10s,drop=2@5s+3s,drop=all@1m,loss=1%,jitter=30ms,drift=-200ppm,seed=7,")
	want := impair.Spec{
		BER: 1e-4, Burst: 16, Skew: []time.Duration{0, 40 * time.Millisecond}, Slip: 10 * time.Second,
		Drop: []impair.Drop{{Channel: 2, At: 5 * time.Second, For: 3 * time.Second}, {At: time.Minute}},
		Loss: 0.01, Jitter: 30 * time.Millisecond, Drift: -200, Seed: 7,
	}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%+v", got)
	}
	for text, hint := range map[string]string{
		"jiter=1ms": "did you mean jitter", "sekw=1ms": "did you mean skew", "x\x1b": `"x\x1b": choose from ber,`,
		"ber": "ber=1e-4", "ber=NaN": "0 to 0.5", "ber=2": "0 to 0.5", "ber=0,ber=0": "twice", "burst=8": "ber=1e-4,burst=8",
		"skew=40": "skew=40ms", "skew=6s": "up to 5s", "slip=1us": "1ms or more", "drop=2": "drop=2@5s+3s",
		"drop=0@1s": "CHANNEL@START", "loss=5": "loss=1%", "drift=nan": "within 1500", "seed=-1": "whole number",
	} {
		if _, err := impair.Parse(text); err == nil || !strings.Contains(err.Error(), hint) {
			t.Errorf("%q: %v", text, err)
		}
	}
}

func TestCheck(t *testing.T) {
	a, _ := memory.Pair(3)
	for _, text := range []string{"drop=3@1s", "skew=0/0/1s", "jitter=1ms", "drift=1"} {
		if parse(t, text).Check(file.Writer(io.Discard, 2).Info()) == nil || parse(t, text).Check(a.Info()) != nil {
			t.Errorf("%s is judged wrongly", text)
		}
	}
}

func TestErrorRateIsAsAsked(t *testing.T) {
	const size = 400_000
	for _, text := range []string{"ber=1e-3", "ber=0.1", "ber=1e-2,burst=2", "ber=1e-2,burst=40"} {
		s := parse(t, text)
		got, _ := receive(t, s, bytes.NewReader(make([]byte, size)), 2)
		wrong := 0
		for _, o := range got {
			wrong += bits.OnesCount8(o)
		}
		if rate := float64(wrong) / (8 * size); math.Abs(rate/s.BER-1) > 0.08 {
			t.Errorf("%s gave %g", text, rate)
		}
	}
}

func TestBurstsHaveTheirLength(t *testing.T) {
	got, _ := receive(t, parse(t, "ber=1e-5,burst=20"), bytes.NewReader(make([]byte, 400_000)), 1)
	var wrong []int
	for i := range 8 * len(got) {
		if got[i/8]<<(i%8)&0x80 != 0 {
			wrong = append(wrong, i)
		}
	}
	if len(wrong) == 0 {
		t.Fatal("no errors")
	}
	for len(wrong) > 0 {
		last, found := slices.BinarySearch(wrong, wrong[0]+19)
		if !found {
			t.Fatalf("the burst at bit %d is not 20 bits long", wrong[0])
		}
		wrong = wrong[last+1:]
	}
}

func TestFaultsDependOnTheSeedAlone(t *testing.T) {
	const text = "ber=1e-3,burst=9,skew=300ms,slip=100ms,loss=5%,drop=1@1s+10ms"
	data := random(3 * 20000)
	want, _ := receive(t, parse(t, text), bytes.NewReader(data), 3)
	if got, _ := receive(t, parse(t, text+",jitter=50ms"), iotest.OneByteReader(bytes.NewReader(data)), 3); !bytes.Equal(got[:len(data)], want[:len(data)]) {
		t.Error("block size or jitter changed the faults")
	}
	if got, _ := receive(t, parse(t, text+",seed=1"), bytes.NewReader(data), 3); bytes.Equal(got, want) {
		t.Error("the seed changed nothing")
	}
}

func TestBothDirectionsHaveFaultsOfTheirOwn(t *testing.T) {
	a, b := memory.Pair(1)
	l, zeros := impair.Wrap(a, parse(t, "ber=0.01,skew=2s")), make([]byte, 1000)
	_ = b.Write(zeros)
	near, _, _ := l.Read()
	_ = l.Write(zeros)
	far, _, _ := b.Read()
	for _, octets := range [][]byte{near.Octets, far.Octets} {
		if wrong := len(zeros) - bytes.Count(octets, []byte{isdn.Idle}); wrong < 50 || wrong > 110 {
			t.Errorf("%d octets are wrong", wrong)
		}
	}
	if bytes.Equal(near.Octets, far.Octets) {
		t.Error("the faults are the same")
	}
	if err := l.Close(); err != nil { // with more held than the line has room for
		t.Error(err)
	}
}

func TestSkewLosesNothing(t *testing.T) {
	data := random(3 * 5000)
	for text, delays := range map[string][3]int{"skew=1.2s": {0, 4800, 9600}, "skew=10ms/0": {80, 0, 0}} {
		got, _ := receive(t, parse(t, text), bytes.NewReader(data), 3)
		want := bytes.Repeat([]byte{isdn.Idle}, len(data)+3*slices.Max(delays[:]))
		for i, o := range data {
			want[i+3*delays[i%3]] = o
		}
		var sent bytes.Buffer
		l := impair.Wrap(file.Writer(&sent, 3), parse(t, text))
		if err := errors.Join(l.Write(data), l.Close()); err != nil || !bytes.Equal(got, want) || !bytes.Equal(sent.Bytes(), want) {
			t.Errorf("%s is wrong: %v", text, err)
		}
	}
}

func TestSlipsRepeatOrLoseOneOctet(t *testing.T) {
	data := make([]byte, 2*80000)
	for i := range data {
		data[i] = byte(i / 2)
	}
	got, _ := receive(t, parse(t, "slip=50ms"), bytes.NewReader(data), 2)
	steps := map[byte]int{}
	for i := 2; i < len(data); i++ {
		steps[got[i]-got[i-2]]++
	}
	if n := steps[0] + steps[2]; len(steps) != 3 || n < 160 || n > 240 {
		t.Errorf("steps %v, want about 200 slips", steps)
	}
}

func TestLossIsMarked(t *testing.T) {
	got, lost := receive(t, parse(t, "loss=10%"), bytes.NewReader(make([]byte, 480_000)), 2)
	n := 0
	for i, o := range got {
		if lost[i] != (o == isdn.Idle) || lost[i] != lost[i/160*160+i%2] {
			t.Fatalf("octet %d", i)
		}
		n += int(o & 1)
	}
	if n < 43_000 || n > 53_000 {
		t.Errorf("%d lost", n)
	}
}

func TestChannelIsDownBothWays(t *testing.T) {
	a, b := memory.Pair(2)
	l := impair.Wrap(a, parse(t, "drop=1@20ms+10ms"))
	zeros := make([]byte, 160)
	for tick, down := range []uint32{0, 2, 1, 0} {
		l.SetDown(1, tick == 1)
		_ = b.Write(zeros)
		near, _, _ := l.Read()
		_ = l.Write(zeros)
		far, _, _ := b.Read()
		want := bytes.Repeat([]byte{byte(down&1) * isdn.Idle, byte(down>>1) * isdn.Idle}, 80)
		if near.Down != down || !bytes.Equal(near.Octets, want) || !bytes.Equal(far.Octets, want) {
			t.Errorf("tick %d: down %b, received % X, sent % X", tick, near.Down, near.Octets[:2], far.Octets[:2])
		}
	}
}

func TestDriftJitterAndSetBER(t *testing.T) {
	a, b := memory.Pair(1)
	l := impair.Wrap(a, parse(t, "drift=1000,jitter=20ms"))
	zeros, sent, got, most, wrong := make([]byte, 100), 0, 0, 0, 0
	tick := func() {
		_ = b.Write(zeros[:80])
		rx, due, _ := l.Read()
		_ = l.Write(zeros[:due])
		_, _, _ = b.Read()
		sent, got, most = sent+due, got+len(rx.Octets), max(most, len(rx.Octets))
		wrong += len(rx.Octets) - bytes.Count(rx.Octets, zeros[:1])
	}
	for range 1000 {
		tick()
	}
	if sent < 80079 || sent > 80080 || got < 80000-160 || most < 200 || most > 240 || wrong > 0 {
		t.Errorf("sent %d, got %d, at most %d at once, %d wrong", sent, got, most, wrong)
	}
	l.SetBER(0.01)
	if n := testing.AllocsPerRun(100, tick); n > 0 || wrong < 400 {
		t.Errorf("%v allocations, %d wrong", n, wrong)
	}
}

func FuzzParse(f *testing.F) {
	f.Add("ber=1e-4,burst=16,skew=0/40ms,slip=10s,drop=2@5ms+3ms,loss=1%,jitter=30ms,drift=-200,seed=7")
	f.Add("ber=5e-324,loss=1e-300,slip=2562047h,drop=all@2562047h+2562047h")
	f.Add("path2.out.rate=100k@1s+2s,queue=1s,in.outage=2%/60ms,path1.cut=5s+3s,delay=20ms")
	f.Fuzz(func(t *testing.T, text string) {
		if strings.Contains(strings.ToLower(text), "trace") {
			return // it would open any file
		}
		if s, err := impair.Parse(text); err == nil {
			if got, _ := receive(t, s, bytes.NewReader(make([]byte, 600)), 3); len(got) < 600 {
				t.Errorf("%d octets came out", len(got))
			}
		}
	})
}
