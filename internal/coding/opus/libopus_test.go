package opus

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os/exec"
	"strings"
	"testing"

	"github.com/thesyncim/gopus/container/ogg"

	"github.com/j52/j52/internal/coding"
	"github.com/j52/j52/internal/test/testenv"
)

func ffmpeg(t *testing.T, in []byte, args string) []byte {
	cmd := exec.CommandContext(t.Context(), testenv.Tool(t, "ffmpeg"), strings.Fields("-v error "+args)...)
	var complaint bytes.Buffer
	cmd.Stdin, cmd.Stderr = bytes.NewReader(in), &complaint
	out, err := cmd.Output()
	if err != nil || complaint.Len() > 0 {
		t.Fatalf("ffmpeg %s: %v: %s", args, err, &complaint)
	}
	return out
}

// agree checks that libopus and the Decoder make the same audio of an Ogg file,
// and that it is like the original.
func agree(t *testing.T, f coding.Format, file []byte, original []float32, least float64) {
	raw := ffmpeg(t, file, "-request_sample_fmt flt -c:a libopus -f ogg -i - -f f32le -")
	theirs := make([]float32, len(raw)/4)
	if _, err := binary.Decode(raw, binary.LittleEndian, theirs); err != nil {
		t.Fatal(err)
	}
	r, err := ogg.NewReader(bytes.NewReader(file))
	l := listen(f)
	for err == nil {
		var packet []byte
		packet, _, err = r.ReadPacket()
		if err == nil {
			l.Decode(coding.Frame{Octets: packet})
		}
	}
	if !errors.Is(err, io.EOF) || l.status.Concealed > 0 || len(theirs) < len(original)*9/10 {
		t.Fatalf("%v, with %d frames concealed, and %d samples from libopus", err, l.status.Concealed, len(theirs))
	}
	ours := l.heard[int(r.PreSkip())*f.Mode.Channels():]
	if same, like := snr(theirs, ours), snr(original, theirs); !(same > 60 && like > least) {
		t.Errorf("the decoders agree to %.1f dB, and the SNR is %.1f dB", same, like)
	}
}

func TestAgainstLibopus(t *testing.T) {
	for _, c := range []struct {
		format                     coding.Format
		kbit, millis, loss, lowest int
	}{{stereo, 128, 20, 0, 20}, {stereo, 256, 5, 0, 20}, {mono, 96, 60, 0, 20}, {mono, 32, 20, 20, 5}, {stereo, 48, 20, 20, 5}, {mono, 12, 20, 0, 3}} {
		f, channels := c.format, c.format.Mode.Channels()
		f.BitRate, f.FrameSamples, f.Loss = 1000*c.kbit, c.millis*Rate/1000, c.loss
		audio := voice(channels)
		t.Run(fmt.Sprint("to/", c.kbit), func(t *testing.T) {
			var file bytes.Buffer
			w, err := ogg.NewWriter(&file, Rate, uint8(channels))
			if err != nil {
				t.Fatal(err)
			}
			packets, _ := encode(t, f, audio)
			for _, packet := range packets {
				err = errors.Join(err, w.WritePacket(packet, f.FrameSamples))
			}
			if err := errors.Join(err, w.Close()); err != nil {
				t.Fatal(err)
			}
			agree(t, f, file.Bytes(), audio, float64(c.lowest))
		})
		t.Run(fmt.Sprint("from/", c.kbit), func(t *testing.T) {
			raw, _ := binary.Append(nil, binary.LittleEndian, audio)
			args := fmt.Sprintf("-f f32le -ar 48000 -ac %d -i - -c:a libopus -b:a %dk -frame_duration %d -fec 1 -packet_loss %d -f ogg -", channels, c.kbit, c.millis, c.loss)
			agree(t, f, ffmpeg(t, raw, args), audio, float64(c.lowest))
		})
	}
}
