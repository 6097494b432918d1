package mpegdec

import (
	"sync"

	"github.com/j52/j52/mpegaudio"
	"github.com/j52/j52/mpegaudio/layer1"
)

// layerI has no special care for bad lines, since J.52 does not send Layer I.
type layerI struct{ *layer1.Decoder }

func (d layerI) DecodeDamaged(pcm []float32, frame []byte) (mpegaudio.Header, error) {
	return d.Decode(pcm, frame)
}

type trial struct {
	decoder *layer1.Decoder
	pcm     [2 * mpegaudio.FrameSamples / 3]float32
}

var trials = sync.Pool{New: func() any { return &trial{decoder: layer1.NewDecoder()} }}

// checkLayerI checks a frame by decoding it on the side.
func checkLayerI(frame []byte) error {
	t := trials.Get().(*trial)
	defer trials.Put(t)
	_, err := t.decoder.Decode(t.pcm[:], frame)
	return err
}
