package station

// frameLine is a line with I.366.2's frame mode and loopback test.
type frameLine interface {
	SendData(p []byte) int
	ReceiveData(p []byte) int
	Loopback()
}

func (g *leg) frameMode() frameLine {
	l, _ := g.call.line.Inner.(frameLine)
	return l
}

// moveFrameData passes data between the frame-mode endpoints and the line.
func (g *leg) moveFrameData() {
	const most = 2048 // each way at each review: 327 kbit/s
	l, t := g.frameMode(), g.strand
	if l == nil || t.FrameMode == (DataPath{}) {
		return
	}
	if g.frameBuffer == nil {
		g.frameBuffer = make([]byte, most)
	}
	buf := g.frameBuffer
	t.out[framePath].Write(buf[:l.ReceiveData(buf)])
	if g.call.onAir.Load() && (g.started || !t.hasInput()) {
		g.frameData = append(g.frameData, buf[:t.in[framePath].Read(buf[:most-len(g.frameData)])]...)
	}
	g.frameData = g.frameData[:copy(g.frameData, g.frameData[l.SendData(g.frameData):])]
}
