package cardlink

import (
	"bufio"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/audio/pcm/pcmtest"
	"github.com/j52/j52/internal/audio/soundcard"
	"github.com/j52/j52/internal/audio/soundcard/cardtest"
	"github.com/j52/j52/internal/test/testenv"
)

var (
	commands = flag.String("commands", "", "folder with the j52enc and j52dec to measure, in place of this checkout's")
	with     = flag.String("with", "", "further flags for both commands")
	length   = flag.Duration("for", 2*time.Minute, "how long to run each link, at least 12s")
)

const (
	rate = 48000
	// second is the values in a second of both channels.
	second = 2 * rate
)

// BenchmarkCardToCard plays noise on a virtual card's first channel. A Layer II
// link on loopback UDP takes it from there and plays it on the second, and both
// are captured together, so their lag is the delay.
func BenchmarkCardToCard(b *testing.B) {
	if !soundcard.Available || *length < 12*time.Second {
		b.Fatal("this needs the build tag portaudio, and -for 12s or more")
	}
	dir := *commands
	if dir == "" {
		dir = b.TempDir()
		if _, _, err := testenv.Build(testenv.Root(b), dir, "portaudio"); err != nil {
			b.Fatal(err)
		}
	}
	b.Run("PulseAudio", func(b *testing.B) {
		cardtest.Start(b)
		measure(b, dir, cardtest.Device)
	})
	b.Run("JACK", func(b *testing.B) {
		cardtest.StartJACK(b, 2, 128)
		measure(b, dir, cardtest.JACKDevice)
	})
}

func measure(b *testing.B, dir, card string) {
	dec := start(b, filepath.Join(dir, "j52dec"), `waiting for a call" line=`, "-l", "udp://127.0.0.1:0", "-o", "device:"+card, "--output-channels", "2")
	enc := start(b, filepath.Join(dir, "j52enc"), "msg=sending", "-l", dec.said, "-i", "device:"+card, "--input-channels", "1", "--layer", "2")
	heard := probe(b, card)

	b.ReportMetric(0, "ns/op")
	b.ReportMetric(delay(heard[3*second:][:5*second]), "first-ms")
	b.ReportMetric(delay(heard[len(heard)-5*second:]), "last-ms")
	var main, worker, share float64
	for _, e := range []*end{enc, dec} {
		pid := strconv.Itoa(e.Process.Pid)
		child := childOf(b, pid)
		main, worker = max(main, megabytes(b, pid, "Rss")), max(worker, megabytes(b, child, "Rss"))
		share = max(share, megabytes(b, pid, "Pss")+megabytes(b, child, "Pss"))
	}
	b.ReportMetric(main, "main-MB")
	b.ReportMetric(worker, "worker-MB")
	b.ReportMetric(share, "both-PSS-MB")
	b.ReportMetric(dec.finish(b)+enc.finish(b), "gaps")
}

// probe plays the noise, and returns both channels.
func probe(b *testing.B, card string) []float32 {
	// Large buffers leave a sound server's pace to the link.
	play, err := soundcard.OpenPlayback(soundcard.Config{Device: card, Channels: []int{1}, Buffer: soundcard.MaxBuffer})
	if err != nil {
		b.Fatal(err)
	}
	defer play.Close()
	record, err := soundcard.OpenCapture(soundcard.Config{Device: card, Buffer: soundcard.MaxBuffer}, pcm.Format{Rate: rate, Channels: 2}, false)
	if err != nil {
		b.Fatal(err)
	}
	defer record.Close()

	const step = 20 * time.Millisecond
	noise, block := make([]float32, rate*step/time.Second), make([]float32, 2*rate*step/time.Second)
	heard := make([]float32, 0, int(*length/step+1)*len(block))
	rng, x := rand.New(rand.NewPCG(9, 9)), float32(0)
	for begun, at := time.Now(), time.Duration(0); at < *length; at += step {
		for i := range noise {
			x += 0.3 * (rng.Float32() - 0.5 - x) // dull enough to survive coding
			noise[i] = x
		}
		time.Sleep(time.Until(begun.Add(at)))
		if err := play.Write(pcm.Format{Rate: rate, Channels: 1}, noise); err != nil {
			b.Fatal(err)
		}
		record.Fill(block)
		heard = append(heard, block...)
	}
	return heard
}

// lag finds the end of out in in, and returns how many ms earlier it was there, or 0.
func lag(in, out []float32) float64 {
	const window = 512
	last := len(out) - window
	dot := func(p []float32) (sum float32) {
		for i, x := range p[:window] {
			sum += x * out[last+i]
		}
		return sum
	}
	best, most := last, dot(out[last:])/2
	for at := range last {
		if sum := dot(in[at:]); sum > most {
			best, most = at, sum
		}
	}
	return 1000 * float64(last-best) / rate
}

// delay returns the median of each second's lag, or 0 if the noise never came through.
func delay(heard []float32) float64 {
	var found []float64
	for p := range slices.Chunk(heard, second) {
		if ms := lag(pcmtest.Channel(p, 2, 0), pcmtest.Channel(p, 2, 1)); ms > 0 {
			found = append(found, ms)
		}
	}
	slices.Sort(found)
	if len(found) == 0 {
		return 0
	}
	return found[len(found)/2]
}

// An end is a running command.
type end struct {
	*exec.Cmd
	report string
	said   string // after the marker
}

// start runs a command, and returns once it has logged a marker.
func start(b *testing.B, program, marker string, args ...string) *end {
	evict(b, program)
	e := &end{report: filepath.Join(b.TempDir(), "report.json")}
	e.Cmd = exec.CommandContext(b.Context(), program, slices.Concat(args, strings.Fields(*with), []string{"--report", e.report})...)
	log, err := e.StderrPipe()
	if err == nil {
		err = e.Start()
	}
	if err != nil {
		b.Fatal(err)
	}
	lines, last := bufio.NewScanner(log), ""
	for lines.Scan() {
		last = lines.Text()
		if _, rest, ok := strings.Cut(last, marker); ok {
			e.said = rest
			go func() {
				for lines.Scan() {
					if strings.Contains(lines.Text(), `msg="sound card`) {
						fmt.Println(lines.Text())
					}
				}
			}()
			return e
		}
	}
	b.Fatalf("%s never said %q: %s", program, marker, last)
	return nil
}

// evict drops a file from the page cache. Linux maps a program that was just
// written in large pieces, which would add some 5 MB that it never reads.
func evict(b *testing.B, path string) {
	f, err := os.Open(path)
	if err != nil {
		b.Fatal(err)
	}
	defer f.Close()
	if err := errors.Join(f.Sync(), unix.Fadvise(int(f.Fd()), 0, 0, unix.FADV_DONTNEED)); err != nil {
		b.Fatal(err)
	}
}

// finish ends the command, and returns the gaps that it counted.
func (e *end) finish(b *testing.B) float64 {
	_ = e.Process.Signal(os.Interrupt)
	_ = e.Wait() // the report tells whether it ended well
	var r struct {
		Dropouts *float64 `json:"audio_dropouts"`
	}
	text, err := os.ReadFile(e.report)
	if err != nil || json.Unmarshal(text, &r) != nil || r.Dropouts == nil {
		b.Fatalf("the report: %v\n%s", err, text)
	}
	return *r.Dropouts
}

func childOf(b *testing.B, pid string) string {
	processes, _ := filepath.Glob("/proc/[0-9]*/status")
	for _, path := range processes {
		if text, _ := os.ReadFile(path); strings.Contains(string(text), "\nPPid:\t"+pid+"\n") {
			return filepath.Base(filepath.Dir(path))
		}
	}
	b.Fatal("the card has no process")
	return ""
}

// megabytes returns one of a process's sizes.
func megabytes(b *testing.B, pid, size string) float64 {
	text, _ := os.ReadFile("/proc/" + pid + "/smaps_rollup")
	_, rest, _ := strings.Cut(string(text), "\n"+size+":")
	var kB float64
	if _, err := fmt.Sscan(rest, &kB); err != nil {
		b.Fatalf("the %s of process %s: %v", size, pid, err)
	}
	return kB * 1024 / 1e6
}
