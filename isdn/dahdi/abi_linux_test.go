//go:build cardbed

package dahdi

import (
	"testing"
	"unsafe"

	"github.com/j52/j52/internal/test/cardbed/abi"
)

// TestABI needs the kernel's headers, which make test-cards fetches.
func TestABI(t *testing.T) {
	abi.Check(t, "#include <dahdi/user.h>", map[string]uintptr{
		"DAHDI_FLUSH":                    ioctlFlush,
		"DAHDI_GET_PARAMS":               ioctlGetParams,
		"DAHDI_GETEVENT":                 ioctlGetEvent,
		"DAHDI_SPANSTAT":                 ioctlSpanStat,
		"DAHDI_SET_BUFINFO":              ioctlSetBufInfo,
		"DAHDI_AUDIOMODE":                ioctlAudioMode,
		"DAHDI_SPECIFY":                  ioctlSpecify,
		"DAHDI_BUFFER_EVENTS":            ioctlBufferEvents,
		"DAHDI_MAX_SPANS":                maxSpans,
		"DAHDI_MAX_CHANNELS":             maxChannels,
		"DAHDI_MAX_NUM_BUFS":             maxBuffers,
		"DAHDI_GET_PARAMS_RETURN_MASTER": returnMaster,
		"DAHDI_SIG_CLEAR":                sigClear,
		"DAHDI_SIG_HDLCFCS":              sigHDLCFCS,
		"DAHDI_SIG_HARDHDLC":             sigHardHDLC,
		"DAHDI_POLICY_IMMEDIATE":         policyImmediate,
		"DAHDI_FLUSH_READ":               flushRead,
		"DAHDI_FLUSH_WRITE":              flushWrite,
		"DAHDI_EVENT_NONE":               eventNone,
		"DAHDI_EVENT_REMOVED":            eventRemoved,
		"DAHDI_EVENT_READ_OVERRUN":       eventOverrun,
		"DAHDI_EVENT_WRITE_UNDERRUN":     eventUnderrun,
		"DAHDI_ALARM_RECOVER":            alarmRecover,
		"DAHDI_ALARM_LOOPBACK":           alarmLoopback,
		"DAHDI_ALARM_YELLOW":             alarmYellow,
		"DAHDI_ALARM_RED":                alarmRed,
		"DAHDI_ALARM_BLUE":               alarmBlue,
		"DAHDI_ALARM_NOTOPEN":            alarmNotOpen,
		"ELAST":                          errnoEvent,

		"sizeof(struct dahdi_params)":            unsafe.Sizeof(params{}),
		"offsetof(struct dahdi_params, channo)":  unsafe.Offsetof(params{}.channo),
		"offsetof(struct dahdi_params, spanno)":  unsafe.Offsetof(params{}.spanno),
		"offsetof(struct dahdi_params, chanpos)": unsafe.Offsetof(params{}.chanpos),
		"offsetof(struct dahdi_params, sigtype)": unsafe.Offsetof(params{}.sigtype),

		"sizeof(struct dahdi_spaninfo)":             spanInfoSize,
		"offsetof(struct dahdi_spaninfo, spanno)":   unsafe.Offsetof(spanInfo{}.spanno),
		"offsetof(struct dahdi_spaninfo, desc)":     unsafe.Offsetof(spanInfo{}.desc),
		"offsetof(struct dahdi_spaninfo, alarms)":   unsafe.Offsetof(spanInfo{}.alarms),
		"offsetof(struct dahdi_spaninfo, spantype)": unsafe.Offsetof(spanInfo{}.spantype),

		"sizeof(struct dahdi_bufferinfo)":                unsafe.Sizeof(bufferInfo{}),
		"offsetof(struct dahdi_bufferinfo, txbufpolicy)": unsafe.Offsetof(bufferInfo{}.txbufpolicy),
		"offsetof(struct dahdi_bufferinfo, rxbufpolicy)": unsafe.Offsetof(bufferInfo{}.rxbufpolicy),
		"offsetof(struct dahdi_bufferinfo, numbufs)":     unsafe.Offsetof(bufferInfo{}.numbufs),
		"offsetof(struct dahdi_bufferinfo, bufsize)":     unsafe.Offsetof(bufferInfo{}.bufsize),
	})
}
