package soundcard

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"time"

	"github.com/j52/j52/internal/audio/pcm"
)

// Parent and worker exchange messages on the worker's standard input and
// output: a kind, a 32-bit length and a body. Both are the same program.
type kind byte

const (
	kindDevices kind = iota + 1 // from the worker, first: []Device in JSON
	kindOpen                    // to the worker: a request in JSON
	kindAudio                   // rate, channels, samples
	kindEnd                     // to the worker: no more audio will come
	kindStatus                  // from the worker, as long as the card runs
	kindWarning                 // from the worker: text for the log
	kindFailed                  // from the worker, last: why, as text
	kindSlip                    // to the worker: the nanoseconds of a drift.Buffer's Slip
)

const (
	messageHeader = 5
	statusSize    = 20
	slipSize      = 8
	// maxMessage bounds a body.
	maxMessage = 1 << 20
	// maxSamples bounds the samples in one message.
	maxSamples = 8192
)

// A request says what to open.
type request struct {
	Number    int
	Direction direction
	Channels  int // to open
	// Watch, if more than Channels, is tried first, to see whether others sound.
	Watch int
	Pick  pcm.Pick
	// Rates are tried in turn.
	Rates []int
	// Buffer is the card's, and Asked says that the user chose it.
	Buffer time.Duration
	Asked  bool
}

// A status is the worker's report on a running card.
type status struct {
	// delay is the card's latency, and for playback that of the drift buffer too.
	delay time.Duration
	// buffer is the size that the card's has grown to.
	buffer time.Duration
	// dropouts counts the gaps since the last report, in the card and in the drift buffer.
	dropouts uint32
}

var le = binary.LittleEndian

func appendHeader(b []byte, k kind, size int) []byte {
	return le.AppendUint32(append(b, byte(k)), uint32(size))
}

func appendText(b []byte, k kind, text []byte) []byte {
	return append(appendHeader(b, k, len(text)), text...)
}

func writeJSON[T []Device | request](w io.Writer, k kind, v T) error {
	text, err := json.Marshal(v)
	if err == nil {
		_, err = w.Write(appendText(nil, k, text))
	}
	return err
}

func appendAudio(b []byte, f pcm.Format, p []float32) []byte {
	for part := range slices.Chunk(p, maxSamples) {
		b = appendHeader(b, kindAudio, 8+4*len(part))
		b = le.AppendUint32(le.AppendUint32(b, uint32(f.Rate)), uint32(f.Channels))
		for _, x := range part {
			b = le.AppendUint32(b, math.Float32bits(x))
		}
	}
	return b
}

func appendStatus(b []byte, s status) []byte {
	b = le.AppendUint64(appendHeader(b, kindStatus, statusSize), uint64(s.delay))
	return le.AppendUint32(le.AppendUint64(b, uint64(s.buffer)), s.dropouts)
}

func appendSlip(b []byte, d time.Duration) []byte {
	return le.AppendUint64(appendHeader(b, kindSlip, slipSize), uint64(d))
}

// A receiver reads messages. What it returns is valid until the next one.
type receiver struct {
	r       io.Reader
	head    [messageHeader]byte
	body    []byte
	samples []float32
}

var errGarbled = errors.New("a message from the sound driver is garbled")

// A failure is the worker's own account of why it stopped.
type failure string

func (f failure) Error() string { return string(f) }

func (r *receiver) next() (kind, error) {
	if _, err := io.ReadFull(r.r, r.head[:]); err != nil {
		return 0, err
	}
	k, size := kind(r.head[0]), le.Uint32(r.head[1:])
	if size > maxMessage || k == kindStatus && size != statusSize || k == kindSlip && size != slipSize || k == kindAudio && size < 8 {
		return 0, errGarbled
	}
	r.body = slices.Grow(r.body[:0], int(size))[:size]
	if _, err := io.ReadFull(r.r, r.body); err != nil {
		return 0, err
	}
	if k == kindFailed {
		return 0, failure(r.body)
	}
	return k, nil
}

func readJSON[T []Device | request](r *receiver, want kind) (v T, err error) {
	k, err := r.next()
	if err != nil {
		return v, err
	}
	if k != want {
		return v, errGarbled
	}
	if err := json.Unmarshal(r.body, &v); err != nil {
		return v, fmt.Errorf("%w: %w", errGarbled, err)
	}
	return v, nil
}

func (r *receiver) audio() (pcm.Format, []float32) {
	r.samples = r.samples[:0]
	for b := r.body[8:]; len(b) >= 4; b = b[4:] {
		x := math.Float32frombits(le.Uint32(b))
		if math.IsNaN(float64(x)) || math.IsInf(float64(x), 0) {
			x = 0
		}
		r.samples = append(r.samples, x)
	}
	return pcm.Format{Rate: int(le.Uint32(r.body)), Channels: int(le.Uint32(r.body[4:]))}, r.samples
}

func (r *receiver) slip() time.Duration { return time.Duration(le.Uint64(r.body)) }

func (r *receiver) status() status {
	return status{time.Duration(le.Uint64(r.body)), time.Duration(le.Uint64(r.body[8:])), le.Uint32(r.body[16:])}
}
