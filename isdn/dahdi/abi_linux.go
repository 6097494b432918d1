package dahdi

import "unsafe"

// This file mirrors <dahdi/user.h>. TestABI checks each line against it.

// Requests, in the encoding that x86, ARM and RISC-V share.
const (
	toKernel   = 1<<30 | 0xDA<<8
	fromKernel = 2<<30 | 0xDA<<8
	ofInt      = 4 << 16

	ioctlFlush        = toKernel | ofInt | 3
	ioctlGetParams    = toKernel | fromKernel | unsafe.Sizeof(params{})<<16 | 5
	ioctlGetEvent     = fromKernel | ofInt | 8
	ioctlSpanStat     = toKernel | fromKernel | spanInfoSize<<16 | 10
	ioctlSetBufInfo   = toKernel | unsafe.Sizeof(bufferInfo{})<<16 | 27
	ioctlAudioMode    = toKernel | ofInt | 32
	ioctlSpecify      = toKernel | ofInt | 38
	ioctlBufferEvents = toKernel | ofInt | 105
)

const (
	maxChannels = 1024
	maxBuffers  = 32
	// errnoEvent is ELAST: reads and writes fail with it while an event is queued.
	errnoEvent = 500

	// returnMaster asks for the master channel in the top half of params.channo.
	returnMaster = 0x40000000

	sigClear    = 1 << 7
	sigHDLCFCS  = 1<<9 | 1<<8 | sigClear
	sigHardHDLC = 1<<19 | sigClear

	policyImmediate = 0

	flushRead  = 1
	flushWrite = 2

	eventNone     = 0
	eventRemoved  = 20
	eventOverrun  = 29
	eventUnderrun = 30

	alarmRecover  = 1 << 0
	alarmLoopback = 1 << 1
	alarmYellow   = 1 << 2
	alarmRed      = 1 << 3
	alarmBlue     = 1 << 4
	alarmNotOpen  = 1 << 5
)

type params struct {
	channo, spanno, chanpos, sigtype int32
	_                                [8]int32
	_                                [40]byte
	_                                [12]int32
}

// spanInfoSize is two less than Go's size, because the C structure is packed.
const spanInfoSize = unsafe.Offsetof(spanInfo{}.spantype) + unsafe.Sizeof(spanInfo{}.spantype)

type spanInfo struct {
	spanno   int32
	_        [20]byte
	desc     [40]byte
	alarms   int32
	_        [18]int32
	_        [160]byte
	_        [2]int32
	spantype [6]byte
}

type bufferInfo struct {
	txbufpolicy, rxbufpolicy, numbufs, bufsize int32
	_                                          [2]int32
}
