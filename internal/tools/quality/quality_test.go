package main

import (
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/j52/j52/internal/test/testenv"
)

func noise(channels, n int) sound {
	rng := rand.New(rand.NewPCG(1, 2))
	s := sound{meterRate, channels, make([]int16, channels*n)}
	for i := range s.samples {
		s.samples[i] = int16(2000 * rng.NormFloat64())
	}
	return s
}

func TestAlignmentRemovesAnyDelay(t *testing.T) {
	ref := noise(2, 9000)
	for _, delay := range []int{0, 481, 1105, maxDelay} {
		late := sound{meterRate, 2, slices.Concat(make([]int16, 2*delay), ref.samples, make([]int16, 50))}
		if !slices.Equal(late.alignedTo(ref).samples, ref.samples) {
			t.Errorf("a delay of %d is not removed", delay)
		}
	}
}

func TestTheCrowdIsTenDecibelsDown(t *testing.T) {
	in := noise(2, 20000)
	var signal, crowd float64
	for i, v := range in.overCrowd().samples {
		half := float64(in.samples[i]) / 2
		signal, crowd = signal+half*half, crowd+(float64(v)-half)*(float64(v)-half)
	}
	if got := 10 * math.Log10(signal/crowd); math.Abs(got-10) > 0.1 {
		t.Errorf("%.2f dB", got)
	}
}

func TestTable(t *testing.T) {
	trials, err := parseTrials("2", "mono:64", meterRate, false)
	if err != nil {
		t.Fatal(err)
	}
	var out strings.Builder
	table{trials[0], []column{{"grade", 2, 1}, {"drops", 0, -1}}, []row{
		{"a", []float64{-1, 9}, []float64{-3, 2}},
		{"b", []float64{-2, 1}, []float64{-1.5, 4}},
	}}.print(&out, true)
	got := strings.Join(strings.Fields(out.String()), " ")
	want := "| mean of 2 | -1.50 / -2.25 | 5 / 3 | | worst | -2.00 / -3.00 | 9 / 4 | | least lead | -0.50 | -7 |"
	if !strings.HasSuffix(got, want) {
		t.Error(got)
	}
}

func TestWrongCallsAreNamed(t *testing.T) {
	for args, want := range map[string]string{
		"-meter=":                           "-meter",
		"-rate 8001":                        "8001 Hz",
		"-meter m -layer 1":                 "-layer",
		"-meter m -layer 2 -cases mono:256": "mono:256",
		"-generations 0":                    "-generations",
		"-meter m -audio .":                 "no clip",
	} {
		if err := run(strings.Fields(args), new(strings.Builder)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v", args, err)
		}
	}
}

func TestCellsFindAGatedSignal(t *testing.T) {
	ref := noise(1, 100*1152)
	if drops, jumps := unsteadiness(cellsOf(ref), cellsOf(ref)); drops != 0 || jumps != 0 {
		t.Errorf("the signal itself has %.1f%% of drops and %.1f%% of jumps", drops, jumps)
	}
	// Five gaps of five cells each. The windows at their edges are partly filled.
	gated := sound{ref.rate, 1, slices.Clone(ref.samples)}
	for at := 10 * 1152; at < len(ref.samples); at += 20 * 1152 {
		clear(gated.samples[at:][:5*1152])
	}
	if drops, jumps := unsteadiness(cellsOf(ref), cellsOf(gated)); drops < 20 || drops > 30 || jumps < 10 || jumps > 20 {
		t.Errorf("%.1f%% of drops and %.1f%% of jumps", drops, jumps)
	}
}

func TestCellsGiveATonesBandAndLevel(t *testing.T) {
	loud, soft := cellsOf(tone(meterRate, 10000, -20)), cellsOf(tone(meterRate, 10000, -23))
	if got := loud[5][firstTreble]; math.Abs(got+20) > 0.05 {
		t.Errorf("%.2f dB", got)
	}
	if got := trebleLost(loud, soft); math.Abs(got-3) > 0.05 {
		t.Errorf("%.2f dB lost", got)
	}
}

func TestAToneIsToldFromItsHarmonic(t *testing.T) {
	s := tone(meterRate, 997, -9)
	for i, v := range tone(meterRate, 3*997, -59).samples {
		s.samples[i] += v
	}
	if level, rest := fitTone(s, 997); math.Abs(level+9) > 0.01 || math.Abs(rest+59) > 0.05 {
		t.Errorf("%.2f dB, and %.2f besides", level, rest)
	}
}

// The stand-in meters' grade is the size of the test file, which must be that of the clip at 48 kHz.
func TestAClipReachesTheMeters(t *testing.T) {
	for _, tool := range []string{"sh", "ffmpeg", "mpg123", "twolame", "lame"} {
		testenv.Tool(t, tool)
	}
	dir := t.TempDir()
	peaq, bare := filepath.Join(dir, "peaq"), filepath.Join(dir, "bare")
	for path, content := range map[string][]byte{
		peaq:                           []byte(`echo "Objective Difference Grade: $(wc -c <"$2")"; echo "Distortion Index: 1"`),
		bare:                           []byte(`wc -c <"$2"`),
		filepath.Join(dir, "hiss.wav"): noise(2, 5000).wav(),
	} {
		if err := os.WriteFile(path, content, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	for _, more := range []string{"-generations 3", "-rate 24000"} {
		var out strings.Builder
		args := []string{"-meter", "sh " + peaq, "-meter", "sh " + bare, "-audio", dir, "-cache", filepath.Join(dir, "cache"), "-cases", "joint:128"}
		err := run(append(args, strings.Fields(more)...), &out)
		if got := strings.Join(strings.Fields(out.String()), " "); err != nil || strings.Count(got, "| hiss | 20044.000 / 20044.000 | 20044.000 / 20044.000 |") != 2 {
			t.Errorf("%s: %v: %s", more, err, got)
		}
	}
}
