package monitor

import (
	"maps"
	"math"
	"strconv"
	"strings"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/j52/j52/internal/control"
)

const (
	// maxRows bounds the channels and programmes, and maxName the characters of
	// a programme's name. That is the only label that is not ours: nothing from
	// the far end becomes one.
	maxRows, maxName = 32, 64
	// silence is the level given for no signal, in dBFS.
	silence = -120
)

// A collector turns one Snapshot into the metrics of one scrape.
type collector func() control.Snapshot

// Describe names nothing in advance, since channels and programmes come and go.
func (collector) Describe(chan<- *prometheus.Desc) {}

func (c collector) Collect(ch chan<- prometheus.Metric) {
	s, m := c(), sink{ch: ch}
	for state := control.Idle; state <= control.Lost; state++ {
		m.with("state", strings.ReplaceAll(state.String(), " ", "_")).flag("state", "1 for the link's state.", s.State == state)
	}
	m.flag("on_air", "1 while the programme gets through, degraded or not.", s.State.Live())
	healthy, _ := health(s)
	m.flag("healthy", "1 while the health check passes.", healthy)
	m.with("stage", "input").stage(s.Stages.Input)
	m.with("stage", "line").stage(s.Stages.Line)
	m.with("stage", "output").stage(s.Stages.Output)
	if s.Standby.Line != "" {
		m.flag("standby_ready", "1 while the line that is not in use is connected and carries audio.", s.Standby.Ready)
		m.flag("standby_down", "1 while the line that is not in use has failed.", s.Standby.Fault != "")
	}
	m.flag("encrypted", "1 while the line is encrypted.", s.Encrypted)
	m.flag("backup_line", "1 while the backup line is in use.", s.Backup)
	m.flag("fallback_playing", "1 while the fallback file plays.", s.Fallback)
	m.flag("muted", "1 while muted.", s.Muted)
	m.flag("tone", "1 while line-up tone is sent.", s.Tone)
	m.flag("loopback", "1 while received audio is looped back.", s.Loopback)
	m.flag("recording", "1 while recording.", s.Recording != "")
	m.counter("calls", "Calls connected.", s.Calls)
	m.gauge("call_duration_seconds", "Age of the call.", s.CallTime.Seconds())
	m.gauge("delay_seconds", "One-way audio delay, or 0 if unknown.", s.Delay.Seconds())

	m.with("direction", "send").direction(s.Send)
	m.with("direction", "receive").direction(s.Receive)
	m.repairs("", s.Receive)
	m.flag("rate_reduced", "1 while this end sends at a lower rate, because the network is congested.", s.Send.Narrowed)
	m.network(s.Network)
	if s.Gateway != nil {
		m.gateway(s.Gateway)
	}
	for _, p := range s.Paths[:min(len(s.Paths), maxRows)] {
		m.path(p)
	}
	for i, c := range s.Channels[:min(len(s.Channels), maxRows)] {
		m.with("channel", strconv.Itoa(i+1)).channel(c)
	}
	for i, p := range s.Programmes[:min(len(s.Programmes), maxRows)] {
		name := []rune(control.Plain(p.Name))
		m := m.with("programme", strconv.Itoa(i+1)).with("name", string(name[:min(len(name), maxName)]))
		m.flag("programme_on_air", "1 while the programme gets through.", p.State.Live())
		m.audio("programme_", p.Audio)
		m.repairs("programme_", p.Audio)
	}
}

func (m sink) gateway(g *control.Gateway) {
	m.with("direction", "onward").crossing(g.Onward)
	m.with("direction", "return").crossing(g.Return)
	second := g.Second
	m.prefix = "second_leg_"
	m.flag("on_air", "1 while the programme gets through, degraded or not.", second.State.Live())
	m.flag("encrypted", "1 while the line is encrypted.", second.Encrypted)
	m.counter("calls", "Calls connected.", second.Calls)
	m.with("direction", "send").direction(second.Send)
	m.with("direction", "receive").direction(second.Receive)
	m.repairs("", second.Receive)
	m.network(second.Network)
}

func (m sink) crossing(c control.Crossing) {
	m.prefix = "gateway_"
	m.flag("passing", "1 while MPEG frames go on with no recoding.", c.Passing)
	m.flag("recoding", "1 while audio is decoded and coded again.", c.Recoding != "")
	m.gauge("delay_seconds", "How long audio waits between the legs.", c.Delay.Seconds())
	m.counter("frames_passed", "Frames passed on with their audio untouched.", c.Passed)
	m.counter("frames_replaced", "Frames that came damaged or not at all, while passing.", c.Replaced)
	m.counter("frames_added", "Frames added for clock difference or a stall.", c.Added)
	m.counter("frames_dropped", "Frames dropped for clock difference or after a stall.", c.Dropped)
}

func (m sink) stage(s control.Stage) {
	if s.Condition != control.Unused {
		m.flag("stage_up", "1 while that stage passes audio.", s.Condition != control.Stopped)
		m.flag("stage_fault", "1 while that stage has a fault.", s.Fault != "")
	}
}

func (m sink) audio(prefix string, d control.Direction) {
	m.gauge(prefix+"audio_bytes_per_second", "Line rate given to audio.", d.Kbps*1000/8)
	m.counter(prefix+"frames", "MPEG frames or, in other codings over RTP, packets of audio.", d.Frames)
	level := float64(silence)
	for _, l := range d.Levels {
		if l.RMS > 0 {
			level = max(level, 20*math.Log10(l.RMS))
		}
	}
	m.gauge(prefix+"level_dbfs", "Recent RMS level of the louder audio channel, or -120 for none.", level)
	for i, quiet := range d.Silence[:min(len(d.Silence), 2)] {
		m.with("audio_channel", strconv.Itoa(i+1)).gauge(prefix+"silence_seconds", "How long the audio channel has been below -50 dBFS.", quiet.Seconds())
	}
}

func (m sink) repairs(prefix string, d control.Direction) {
	m.counter(prefix+"frames_concealed", "Received frames that were replaced.", d.Concealed)
	m.counter(prefix+"octets_corrected", "Received octets that Reed-Solomon repaired.", d.Corrected)
}

func (m sink) direction(d control.Direction) {
	m.audio("", d)
	m.counter("g821_measured_seconds", "Seconds measured for G.821.", d.Quality.Seconds)
	m.counter("g821_errored_seconds", "G.821 errored seconds.", d.Quality.Errored)
	m.counter("g821_severely_errored_seconds", "G.821 severely errored seconds.", d.Quality.SeverelyErrored)
	m.counter("g821_unavailable_seconds", "G.821 unavailable seconds.", d.Quality.Unavailable)
}

func (m sink) network(n control.Network) {
	m.flag("line_alarm", "1 while the line has an alarm.", n.Alarm != "")
	m.counter("packets", "Packets expected.", n.Packets)
	m.counter("packets_recovered", "Packets rebuilt from parity, or sent again in time.", n.Recovered)
	m.counter("packets_lost", "Packets missing when their turn came.", n.Lost)
	m.counter("packets_resent", "Packets that this end sent again.", n.Resent)
	m.counter("parity_packets_sent", "Parity packets that this end sent.", n.Parity)
	m.counter("underruns", "Times that this end was too late to send.", n.Underruns)
	m.counter("overruns", "Times that this end was too late to receive.", n.Overruns)
	m.gauge("jitter_seconds", "Variation in the network's transit time.", n.Jitter.Seconds())
	m.gauge("buffer_seconds", "Delay added to absorb jitter.", n.Buffer.Seconds())
	m.gauge("round_trip_seconds", "The network's delay there and back.", n.RoundTrip.Seconds())
}

func (m sink) path(p control.Path) {
	line := "main"
	if p.Backup {
		line = "backup"
	}
	m = m.with("line", line).with("path", strconv.Itoa(p.Number))
	m.flag("path_up", "1 while packets pass both ways on the path.", p.Up)
	m.gauge("path_round_trip_seconds", "The path's delay there and back.", p.RoundTrip.Seconds())
	direction := func(name string, loss float64, octets uint64) {
		m := m.with("direction", name)
		m.gauge("path_loss_ratio", "The share of the path's packets lost in the last few seconds.", loss)
		m.counter("path_bytes", "Data used on the path, with IP and UDP headers.", octets)
	}
	direction("send", p.LossOut, p.Sent)
	direction("receive", p.LossIn, p.Received)
}

func (m sink) channel(c control.Channel) {
	m.gauge("channel_skew_seconds", "How much later than the earliest the channel arrives.", c.Skew.Seconds())
	end := func(name string, a control.Alignment, errors uint64) {
		m := m.with("end", name)
		if a != control.Unknown {
			m.flag("channel_aligned", "1 while that end can take audio from the channel.", a == control.Aligned || a == control.Unframed)
		}
		m.counter("channel_crc4_errors", "H.221 CRC4 errors found at that end.", errors)
	}
	end("near", c.Near, c.NearErrors)
	end("far", c.Far, c.FarErrors)
}

// A sink takes metrics that share some labels.
type sink struct {
	ch     chan<- prometheus.Metric
	labels prometheus.Labels
	// prefix comes before each name.
	prefix string
}

func (m sink) with(label, value string) sink {
	labels := prometheus.Labels{label: value}
	maps.Copy(labels, m.labels)
	return sink{m.ch, labels, m.prefix}
}

func (m sink) put(name, help string, kind prometheus.ValueType, v float64) {
	m.ch <- prometheus.MustNewConstMetric(prometheus.NewDesc("j52_"+m.prefix+name, help, nil, m.labels), kind, v)
}

func (m sink) gauge(name, help string, v float64) { m.put(name, help, prometheus.GaugeValue, v) }

func (m sink) counter(name, help string, n uint64) {
	m.put(name+"_total", help, prometheus.CounterValue, float64(n))
}

func (m sink) flag(name, help string, on bool) {
	v := 0.0
	if on {
		v = 1
	}
	m.gauge(name, help, v)
}
