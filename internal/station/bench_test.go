package station_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"math"
	"os"
	"regexp"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/j52/j52/internal/audio/audiofile"
	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/audio/pcm/pcmtest"
	"github.com/j52/j52/internal/control"
	"github.com/j52/j52/internal/session/lines"
	"github.com/j52/j52/internal/settings"
	"github.com/j52/j52/internal/station"
	"github.com/j52/j52/internal/station/rack"
	"github.com/j52/j52/internal/test/simnet"
	"github.com/j52/j52/isdn"
)

// The names give each line its traits. None is opened.
const (
	mainLine   = "udp://main.test:1"
	backupLine = "udp://backup.test:1"
	paidLine   = "dahdi:1/5551234"
)

const (
	ms = time.Millisecond
	s  = time.Second
	// lineUp is the amplitude of tone:HZ.
	lineUp = 0.126
)

// A bench runs stations, wired as the commands wire them, on lines in memory and a
// simulated clock. synctest fails a test that leaves a goroutine behind.
type bench struct {
	*testing.T
	// outer is the test that the simulation runs in.
	outer        *testing.T
	net          simnet.Network
	main, backup *simnet.Route
	// open is net.Open, unless a test wraps it.
	open func(lines.Config) (isdn.Port, error)
}

// onBench runs a test in a folder of its own.
func onBench(t *testing.T, test func(b *bench)) {
	t.Chdir(t.TempDir())
	synctest.Test(t, func(inner *testing.T) {
		b := &bench{T: inner, outer: t}
		b.main, b.backup = b.net.Route(mainLine), b.net.Route(backupLine)
		b.open = b.net.Open
		test(b)
	})
}

// skipIfShort spares the race detector, which is ten times slower, a test that codes
// minutes of audio on goroutines that shorter tests run too.
func skipIfShort(t *testing.T) {
	t.Helper()
	if testing.Short() {
		t.Skip("codes minutes of audio")
	}
}

func (b *bench) wait(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

// within waits until something is so, and returns how long that took.
func (b *bench) within(limit time.Duration, what string, ok func() bool) time.Duration {
	b.Helper()
	began := time.Now()
	for !ok() {
		if time.Since(began) >= limit {
			b.Fatalf("%s took more than %v", what, limit)
		}
		b.wait(10 * ms)
	}
	return time.Since(began)
}

// An end is one running station.
type end struct {
	*station.Station
	bench *bench
	ear   *ear
	log   *logbook
	// cancel stops it. done is closed once it has, with err as its result.
	cancel context.CancelFunc
	done   chan struct{}
	err    error
}

type option = func(*settings.Request)

// field starts an end that dials and sends 1 kHz.
func (b *bench) field(options ...option) *end {
	b.Helper()
	r := settings.Request{Dials: true, Sends: true}
	r.Options.Input = "tone:1000"
	return b.start(b.resolve(r, options))
}

// studio starts an end that answers and plays.
func (b *bench) studio(options ...option) *end {
	b.Helper()
	return b.start(b.resolve(settings.Request{}, options))
}

func (b *bench) resolve(r settings.Request, options []option) *settings.Setup {
	b.Helper()
	r.Options.Line, r.Sink = mainLine, new(ear)
	for _, apply := range options {
		apply(&r)
	}
	link, err := r.Resolve()
	if err != nil {
		b.Fatal(err)
	}
	return link
}

func (b *bench) start(link *settings.Setup) *end {
	b.Helper()
	e := &end{bench: b, log: new(logbook), done: make(chan struct{})}
	e.ear, _ = link.Sink.(*ear)
	var err error
	e.Station, err = rack.Open(link, rack.Options{Network: b.open, Log: slog.New(slog.NewTextHandler(e.log, nil))})
	if err != nil {
		b.Fatal(err)
	}
	e.launch(fmt.Sprintf("the end that dials=%v", link.Dials), e.Run)
	return e
}

// launch runs an end until the test is over, and shows its log if that fails.
func (e *end) launch(name string, run func(context.Context) error) {
	b := e.bench
	var ctx context.Context
	ctx, e.cancel = context.WithCancel(context.Background())
	go func() {
		defer close(e.done)
		e.err = run(ctx)
	}()
	b.Cleanup(func() {
		e.stop()
		if b.Failed() || b.outer.Failed() {
			b.outer.Logf("the log of %s:\n%s", name, e.log)
		}
	})
}

// pair starts both ends, and returns once the studio hears the programme.
func (b *bench) pair(both ...option) (field, studio *end) {
	b.Helper()
	studio, field = b.studio(both...), b.field(both...)
	b.within(3*s, "going on air", func() bool { return studio.hears(1000) })
	b.wait(s)
	return field, studio
}

func withBackup(line string, hold time.Duration) option {
	return func(r *settings.Request) { r.Options.Backup, r.Options.BackupHold.Duration = line, hold }
}

func input(name string) option { return func(r *settings.Request) { r.Options.Input = name } }
func line(spec string) option  { return func(r *settings.Request) { r.Options.Line = spec } }
func once(r *settings.Request) { r.Options.Once = true }

func (e *end) stop() {
	e.cancel()
	<-e.done
}

func (e *end) ended() bool {
	select {
	case <-e.done:
		return true
	default:
		return false
	}
}

func (e *end) do(c control.Command) {
	e.bench.Helper()
	if err := e.Command(c); err != nil {
		e.bench.Fatalf("%+v: %v", c, err)
	}
}

func (e *end) mustBe(want control.State) control.Snapshot {
	e.bench.Helper()
	snap := e.Snapshot()
	if snap.State != want {
		e.bench.Fatalf("%v (%s), want %v", snap.State, snap.Fault, want)
	}
	return snap
}

// logged counts the matches of a pattern in the log.
func (e *end) logged(pattern string) int {
	return len(regexp.MustCompile(pattern).FindAllString(e.log.String(), -1))
}

func (e *end) mustLog(patterns ...string) {
	e.bench.Helper()
	for _, pattern := range patterns {
		if e.logged(pattern) == 0 {
			e.bench.Errorf("the log lacks %q", pattern)
		}
	}
}

func (e *end) hears(hz float64) bool { return math.Abs(e.ear.level(hz)/lineUp-1) < 0.1 }

type logbook struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (l *logbook) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.Write(p)
}

func (l *logbook) String() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.String()
}

// An ear is an output that measures what is played.
type ear struct {
	mu sync.Mutex
	// recent is the first channel's last tenth of a second, which came by heard.
	recent []float32
	rate   int
	heard  time.Time
	played time.Duration
	// sound is when there last was any, and gap the longest time without.
	sound time.Time
	gap   time.Duration
	// step is the largest from one sample to the next.
	step float32
	// fail is returned by Write, and stall blocks it until closed.
	fail  error
	stall chan struct{}
}

func (e *ear) Close() error { return nil }

func (e *ear) Write(f pcm.Format, p []float32) error {
	e.mu.Lock()
	defer e.mu.Unlock()
	if stall := e.stall; stall != nil {
		e.mu.Unlock()
		<-stall
		e.mu.Lock()
	}
	e.rate, e.heard = f.Rate, time.Now()
	e.played += time.Duration(len(p)/f.Channels) * time.Second / time.Duration(f.Rate)
	var energy float32
	for i := 0; i < len(p); i += f.Channels {
		if n := len(e.recent); n > 0 {
			e.step = max(e.step, p[i]-e.recent[n-1], e.recent[n-1]-p[i])
		}
		e.recent = append(e.recent, p[i])
		energy += p[i] * p[i]
	}
	if math.IsNaN(float64(energy)) {
		panic("the output is not a number")
	}
	if energy*float32(f.Channels)/float32(len(p)) > lineUp*lineUp/4 {
		if !e.sound.IsZero() {
			e.gap = max(e.gap, e.heard.Sub(e.sound))
		}
		e.sound = e.heard
	}
	if extra := len(e.recent) - f.Rate/10; extra > 0 {
		e.recent = e.recent[:copy(e.recent, e.recent[extra:])]
	}
	return e.fail
}

func (e *ear) set(change func(e *ear)) {
	e.mu.Lock()
	defer e.mu.Unlock()
	change(e)
}

// level returns the amplitude of a frequency now.
func (e *ear) level(hz float64) float64 {
	e.mu.Lock()
	defer e.mu.Unlock()
	if time.Since(e.heard) > 100*ms {
		return 0
	}
	amplitude, _, _ := pcmtest.Fit(e.recent, hz/float64(e.rate))
	return amplitude
}

// deadAir returns the longest time with no sound since it was last asked.
func (e *ear) deadAir() time.Duration {
	e.mu.Lock()
	defer e.mu.Unlock()
	gap := max(e.gap, time.Since(e.sound))
	e.gap = 0
	return gap
}

// steepest returns the largest step between two samples since it was last asked.
func (e *ear) steepest() float32 {
	e.mu.Lock()
	defer e.mu.Unlock()
	step := e.step
	e.step = 0
	return step
}

func (e *ear) total() time.Duration {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.played
}

// toneFile returns the format of a sound file, and for how long it holds line-up tone at 1 kHz.
func (b *bench) toneFile(name string) (f pcm.Format, tone time.Duration) {
	b.Helper()
	r, err := audiofile.Open(bytes.NewReader(b.read(name)), audiofile.Options{})
	if err != nil {
		b.Fatalf("%s: %v", name, err)
	}
	f = r.Format()
	var all []float32
	for buf := make([]float32, 8192); err == nil; {
		var n int
		n, err = r.Read(buf)
		if err != nil && !errors.Is(err, io.EOF) {
			b.Fatalf("%s: %v", name, err)
		}
		all = append(all, buf[:n]...)
	}
	left := pcmtest.Channel(all, f.Channels, 0)
	for n := f.Rate / 50; len(left) >= n; left = left[n:] {
		if amplitude, _, _ := pcmtest.Fit(left[:n], 1000/float64(f.Rate)); math.Abs(amplitude/lineUp-1) < 0.15 {
			tone += 20 * ms
		}
	}
	return f, tone
}

// recording writes a file of line-up tone, and returns its name.
func (b *bench) recording(length time.Duration) string {
	b.Helper()
	f := pcm.Format{Rate: 48000, Channels: 2}
	samples := pcmtest.Sine(f, 1000, 0, int(length.Seconds())*f.Rate)
	for i := range samples {
		samples[i] *= 2 * lineUp
	}
	var wav bytes.Buffer
	w := audiofile.NewWriter(&wav, audiofile.WriterOptions{})
	if err := errors.Join(w.Write(f, samples), w.Close()); err != nil {
		b.Fatal(err)
	}
	// A header written to a buffer gives no length, which a file then has from its size.
	b.write("recording.wav", wav.Bytes())
	return "recording.wav"
}

func (b *bench) read(name string) []byte {
	b.Helper()
	data, err := os.ReadFile(name)
	if err != nil {
		b.Fatal(err)
	}
	return data
}

func (b *bench) write(name string, data []byte) {
	b.Helper()
	if err := os.WriteFile(name, data, 0o600); err != nil {
		b.Fatal(err)
	}
}

func near(got, want, slack time.Duration) bool { return (got - want).Abs() <= slack }
