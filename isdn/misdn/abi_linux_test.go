//go:build cardbed

package misdn

import (
	"testing"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/j52/j52/internal/test/cardbed/abi"
)

// TestABI needs the kernel's headers, which make test-cards fetches.
func TestABI(t *testing.T) {
	abi.Check(t, "#define __packed __attribute__((packed))\n#include <sys/types.h>\n#include <linux/mISDNif.h>", map[string]uintptr{
		"AF_ISDN":             unix.AF_ISDN,
		"IMGETDEVINFO":        ioctlGetDevInfo,
		"ISDN_P_TE_S0":        protocolS0,
		"ISDN_P_TE_E1":        protocolE1,
		"ISDN_P_B_RAW":        protocolRaw,
		"PH_ACTIVATE_REQ":     phActivateReq,
		"PH_ACTIVATE_IND":     phActivateInd,
		"PH_ACTIVATE_CNF":     phActivateCnf,
		"PH_DEACTIVATE_IND":   phDeactivateInd,
		"PH_DATA_REQ":         phDataReq,
		"PH_DATA_IND":         phDataInd,
		"PH_DATA_CNF":         phDataCnf,
		"MPH_INFORMATION_IND": mphInformationInd,
		"L1_SIGNAL_LOS_OFF":   signalLOSOff,
		"L1_SIGNAL_LOS_ON":    signalLOSOn,
		"L1_SIGNAL_AIS_OFF":   signalAISOff,
		"L1_SIGNAL_AIS_ON":    signalAISOn,
		"L1_SIGNAL_RDI_OFF":   signalRDIOff,
		"L1_SIGNAL_RDI_ON":    signalRDIOn,
		"MISDN_ID_ANY":        idAny,
		"MAX_DATA_MEM":        uintptr(maxData),

		"sizeof(struct mISDNhead)":         unsafe.Sizeof(header{}),
		"offsetof(struct mISDNhead, prim)": unsafe.Offsetof(header{}.prim),
		"offsetof(struct mISDNhead, id)":   unsafe.Offsetof(header{}.id),

		"sizeof(struct sockaddr_mISDN)":            unsafe.Sizeof(sockaddr{}),
		"offsetof(struct sockaddr_mISDN, family)":  unsafe.Offsetof(sockaddr{}.family),
		"offsetof(struct sockaddr_mISDN, dev)":     unsafe.Offsetof(sockaddr{}.dev),
		"offsetof(struct sockaddr_mISDN, channel)": unsafe.Offsetof(sockaddr{}.channel),

		"sizeof(struct mISDN_devinfo)":               unsafe.Sizeof(devInfo{}),
		"offsetof(struct mISDN_devinfo, id)":         unsafe.Offsetof(devInfo{}.id),
		"offsetof(struct mISDN_devinfo, Dprotocols)": unsafe.Offsetof(devInfo{}.dprotocols),
		"offsetof(struct mISDN_devinfo, channelmap)": unsafe.Offsetof(devInfo{}.channelmap),
		"offsetof(struct mISDN_devinfo, name)":       unsafe.Offsetof(devInfo{}.name),
	})
}
