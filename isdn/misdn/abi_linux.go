package misdn

import "unsafe"

// This file mirrors <linux/mISDNif.h>. TestABI checks each line against it.

// ioctlGetDevInfo is in the encoding that x86, ARM and RISC-V share. It names
// an int, but the kernel writes a whole devInfo.
const ioctlGetDevInfo = 2<<30 | 4<<16 | 'I'<<8 | 68

// Socket protocols: the terminal's side of each kind of interface, and a
// transparent B-channel.
const (
	protocolS0  = 0x01
	protocolE1  = 0x03
	protocolRaw = 0x21
)

// Primitives.
const (
	phActivateReq     = 0x0101
	phActivateInd     = 0x0102
	phActivateCnf     = 0x4102
	phDeactivateInd   = 0x0202
	phDataReq         = 0x2001
	phDataInd         = 0x2002
	phDataCnf         = 0x6002
	mphInformationInd = 0x0702
)

// What an E1 reports in mphInformationInd.
const (
	signalLOSOff = 0x10
	signalLOSOn  = 0x11
	signalAISOff = 0x12
	signalAISOn  = 0x13
	signalRDIOff = 0x14
	signalRDIOn  = 0x15
)

const (
	idAny = 0xFFFF
	// maxData bounds what a driver puts in one message.
	maxData = 2048 + headerLen
)

// header starts every message.
type header struct{ prim, id uint32 }

const headerLen = int(unsafe.Sizeof(header{}))

type sockaddr struct {
	family       uint16
	dev, channel uint8
	_            [2]uint8
}

type devInfo struct {
	id, dprotocols uint32
	_              [2]uint32
	channelmap     [16]byte
	_              uint32
	name           [20]byte
}
