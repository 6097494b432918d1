package main

import "fmt"

// sipLine is where a decoder listens for a call that settles on RTP.
const sipLine = "sip:127.0.0.1:0?first=ip"

func (b *bench) rtp() error {
	heading("Delay between two processes over RTP, 48 kHz stereo")
	for _, c := range []struct {
		name, coding string
		frame        int
		target       float64
	}{{"Layer II", "--coding mpeg", 1152, 55}, {"L24", "--coding l24", 192, 20}, {"Opus", "--coding opus", 960, 0}} {
		ms, err := b.pipeDelay(sipLine, c.coding, c.frame)
		switch figure := fmt.Sprintf("%.1f ms", ms); {
		case err != nil:
			return fmt.Errorf("%s: %w", c.name, err)
		case c.target == 0:
			row(c.name, figure)
		default:
			b.judged(c.name, figure, fmt.Sprint(c.target, " ms"), ms <= c.target)
		}
	}

	heading("A duplex call over RTP on loopback: the hungrier end")
	if err := b.writeMusic("short.wav", 40); err != nil {
		return err
	}
	for _, c := range []struct{ name, coding string }{
		{"Layer II", "mpeg"}, {"Layer III", "mpeg --layer 3"}, {"Opus", "opus"},
		{"L24", "l24"}, {"L20", "l20"}, {"L16", "l16"},
		// With H.221 framing, speech would go over CLEARMODE.
		{"G.722", "g722 --framing none"}, {"G.711", "alaw --framing none"},
	} {
		args := "-i short.wav -o null --coding " + c.coding
		cost, err := b.live(sipLine, args, args, 1)
		if err != nil {
			return fmt.Errorf("%s: %w", c.name, err)
		}
		b.judged(c.name, fmt.Sprintf("%.1f %% of a core, %.1f MB", 100*cost.core, cost.memory), "8 %", cost.core < 0.08)
	}
	return nil
}
