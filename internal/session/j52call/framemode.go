package j52call

// frameLine is a line with I.366.2's frame mode and loopback test.
type frameLine interface {
	SendData(p []byte) int
	ReceiveData(p []byte) int
	Loopback()
}

func (c *call) frameLine() frameLine {
	l, _ := c.line.Inner.(frameLine)
	return l
}

// moveFrameData passes data between the frame-mode endpoints and the line.
func (s *stream) moveFrameData() {
	const most = 2048 // each way at each review: 327 kbit/s
	line, data := s.call.frameLine(), s.FrameMode
	if line == nil || data.In == nil && data.Out == nil {
		return
	}
	if s.frameBuffer == nil {
		s.frameBuffer = make([]byte, most)
	}
	buf := s.frameBuffer
	if n := line.ReceiveData(buf); n > 0 && data.Out != nil {
		data.Out(buf[:n])
	}
	if data.In != nil && (s.started || !s.HasInput) {
		n := data.In.Read(buf[:most-len(s.frameData)])
		s.frameData = append(s.frameData, buf[:n]...)
	}
	sent := line.SendData(s.frameData)
	s.frameData = s.frameData[:copy(s.frameData, s.frameData[sent:])]
}

// frameDataWaits reports whether frame mode has more to send before the call may end.
func (s *stream) frameDataWaits() bool {
	return s.call.frameLine() != nil && s.FrameMode.In != nil && (s.FrameMode.In.Pending() || len(s.frameData) > 0)
}
