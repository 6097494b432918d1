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
	s := sound{channels, make([]int16, channels*n)}
	for i := range s.samples {
		s.samples[i] = int16(2000 * rng.NormFloat64())
	}
	return s
}

func TestAlignmentRemovesAnyDelay(t *testing.T) {
	ref := noise(2, 9000)
	for _, delay := range []int{0, 481, 1105, maxDelay} {
		late := sound{2, slices.Concat(make([]int16, 2*delay), ref.samples, make([]int16, 50))}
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
	trials, err := parseTrials("2", "mono:64")
	if err != nil {
		t.Fatal(err)
	}
	var out strings.Builder
	printTable(&out, trials[0], []row{{"a", -1, -3}, {"b", -2, -1.5}}, true)
	got := strings.Join(strings.Fields(out.String()), " ")
	want := "| mean of 2 | -1.50 | -2.25 | +0.75 | | worst | -2.00 | -3.00 | +1.00 | | least lead: b | -2.00 | -1.50 | -0.50 |"
	if !strings.HasSuffix(got, want) {
		t.Error(got)
	}
}

func TestWrongCallsAreNamed(t *testing.T) {
	for args, want := range map[string]string{
		"":                                  "-meter",
		"-meter m -layer 1":                 "-layer",
		"-meter m -layer 2 -cases mono:256": "mono:256",
		"-meter m -material live":           "-material",
		"-meter m -audio .":                 "no clip",
	} {
		if err := run(strings.Fields(args), new(strings.Builder)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v", args, err)
		}
	}
}

// The stand-in meter's grade is the size of the test file, which must be the reference's.
func TestAClipReachesTheMeter(t *testing.T) {
	for _, tool := range []string{"sh", "ffmpeg", "mpg123", "twolame", "lame"} {
		testenv.Tool(t, tool)
	}
	dir := t.TempDir()
	meter := filepath.Join(dir, "meter")
	for path, content := range map[string][]byte{
		meter:                          []byte(`echo "Objective Difference Grade: $(wc -c <"$2")"`),
		filepath.Join(dir, "hiss.wav"): noise(2, 5000).wav(),
	} {
		if err := os.WriteFile(path, content, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	var out strings.Builder
	err := run([]string{"-meter", "sh " + meter, "-audio", dir, "-cache", filepath.Join(dir, "cache"), "-cases", "joint:128"}, &out)
	if got := strings.Join(strings.Fields(out.String()), " "); err != nil || strings.Count(got, "| hiss | 20044.00 | 20044.00 |") != 2 {
		t.Errorf("%v: %s", err, got)
	}
}
