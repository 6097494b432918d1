package soundcard

import (
	"cmp"
	"errors"
	"io"
	"slices"
	"sync"
	"time"

	"github.com/j52/j52/internal/audio/pcm"
)

// A rack is a set of fake cards, whose workers are goroutines. Each input
// gives its own number divided by 100; what is played is kept.
type rack struct {
	mu sync.Mutex
	rackState
}

type rackState struct {
	cards   []Device
	ppm     float64
	hung    bool
	crashed bool
	needs   time.Duration // the buffer below which a card has gaps
	played  []float32
	buffers []time.Duration // each that a card has been given
	advised time.Duration
	gaps    int           // still to come, whatever the buffer
	period  time.Duration // of a block, if not 5 ms
	workers int
	mute    []int // inputs, counted from 1
	most    int   // channels that a card will open with, if not all
}

var (
	builtIn = Device{Name: "HDA Intel: ALC (hw:0,0)", API: "ALSA", Inputs: 2, Outputs: 2, Rate: 48000, DefaultInput: true, DefaultOutput: true}
	usb     = Device{Name: "UMC1820: USB Audio (hw:1,0)", API: "ALSA", Inputs: 4, Outputs: 4, Rate: 44100}
)

func numbered(cards ...Device) []Device {
	cards = slices.Clone(cards)
	for i := range cards {
		cards[i].Number = i
	}
	return cards
}

func newRack() (*rack, *soundSystem) {
	r := &rack{rackState: rackState{cards: numbered(builtIn, usb)}}
	return r, &soundSystem{spawn: r.spawn}
}

func (r *rack) set(change func(*rackState)) {
	r.mu.Lock()
	defer r.mu.Unlock()
	change(&r.rackState)
}

func (r *rack) get() (s rackState) {
	r.set(func(now *rackState) { s = *now })
	return s
}

func (r *rack) spawn() (pipes, error) {
	in, to := io.Pipe()
	from, out := io.Pipe()
	w := &fakeWorker{rack: r, dead: make(chan struct{})}
	w.kill = sync.OnceFunc(func() {
		close(w.dead)
		in.Close()
		out.Close()
	})
	r.set(func(s *rackState) { s.workers++ })
	ended := make(chan struct{})
	go func() {
		defer close(ended)
		serve(w, in, out, func() {})
		w.kill()
		r.set(func(s *rackState) { s.workers-- })
	}()
	return pipes{to, from, w.kill, func() {
		to.Close()
		from.Close()
		<-ended
	}}, nil
}

type fakeWorker struct {
	*rack
	dead    chan struct{}
	kill    func()
	listed  []Device
	request request
	card    pcm.Format
	block   []float32
	due     time.Time
}

func (w *fakeWorker) devices() ([]Device, error) {
	if w.get().hung {
		<-w.dead
	}
	w.listed = w.get().cards
	return w.listed, nil
}

func (w *fakeWorker) advice(request) time.Duration { return w.get().advised }

func (w *fakeWorker) open(r request, f pcm.Format) (stream, error) {
	card := w.listed[r.Number]
	if f.Rate != card.Rate {
		return nil, errors.New("invalid sample rate")
	}
	if card.API == "Windows WASAPI" && f.Channels != card.channels(r.Direction) {
		return nil, errors.New("invalid number of channels")
	}
	if most := w.get().most; most > 0 && f.Channels > most {
		return nil, errors.New("not enough bandwidth")
	}
	period := cmp.Or(w.get().period, 5*time.Millisecond)
	w.request, w.card, w.block = r, f, make([]float32, int(period.Seconds()*float64(f.Rate))*f.Channels)
	return w, w.resize(r.Buffer)
}

func (w *fakeWorker) resize(buffer time.Duration) error {
	w.request.Buffer, w.due = buffer, time.Now()
	w.set(func(s *rackState) { s.buffers = append(s.buffers, buffer) })
	return nil
}

func (w *fakeWorker) latency() time.Duration { return w.request.Buffer }

func (w *fakeWorker) next() (block, error) {
	card, channels := w.listed[w.request.Number], w.card.Channels
	w.due = w.due.Add(time.Duration(1e9 * float64(len(w.block)/channels) / float64(card.Rate) / (1 + w.get().ppm*1e-6)))
	time.Sleep(time.Until(w.due))
	s := w.get()
	switch {
	case s.hung:
		<-w.dead
	case s.crashed:
		w.kill()
	case !slices.ContainsFunc(s.cards, func(d Device) bool { return d.Name == card.Name }):
		return block{}, errors.New("no such device")
	case w.request.Direction == output:
		w.set(func(s *rackState) { s.played = append(s.played, w.block...) })
	default:
		for i := range w.block {
			w.block[i] = float32(1+i%channels) / 100
			if slices.Contains(s.mute, 1+i%channels) {
				w.block[i] = 0
			}
		}
	}
	late := w.request.Buffer < s.needs
	w.set(func(s *rackState) {
		late = late || s.gaps > 0
		s.gaps = max(0, s.gaps-1)
	})
	return block{w.block, late, late}, nil
}
