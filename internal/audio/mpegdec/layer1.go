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

// trial is shared. A sync.Pool would be emptied by each garbage collection, and
// the next false sync word on a line would allocate.
var trial = struct {
	sync.Mutex
	decoder *layer1.Decoder
	pcm     [2 * mpegaudio.FrameSamples / 3]float32
}{decoder: layer1.NewDecoder()}

// checkLayerI checks a frame by decoding it on the side.
func checkLayerI(frame []byte) error {
	trial.Lock()
	defer trial.Unlock()
	_, err := trial.decoder.Decode(trial.pcm[:], frame)
	return err
}
