package q921

import "errors"

// MaxInfo is N201, the most octets that one frame carries (Q.921 5.9.3).
const MaxInfo = 260

// MaxFrame bounds a frame, without its flags and check sequence.
const MaxFrame = 4 + MaxInfo

const (
	sapiCallControl = 0
	sapiManagement  = 63
	groupTEI        = 127
)

// kind is a frame's control field without its sequence numbers and P/F bit
// (Table 5/Q.921).
type kind uint8

const (
	kindI     kind = 0x00
	kindRR    kind = 0x01
	kindRNR   kind = 0x05
	kindREJ   kind = 0x09
	kindUI    kind = 0x03
	kindDM    kind = 0x0F
	kindDISC  kind = 0x43
	kindUA    kind = 0x63
	kindSABME kind = 0x6F
	kindFRMR  kind = 0x87
	kindXID   kind = 0xAF
)

// numbered reports whether the control field has two octets.
func (k kind) numbered() bool { return k&3 != 3 }

// seq is a sequence number, modulo 128.
type seq uint8

func (s seq) plus(n int) seq { return (s + seq(n)) & 127 }

// since returns how far s is ahead of t.
func (s seq) since(t seq) int { return int((s - t) & 127) }

type frame struct {
	sapi, tei uint8
	// cr is set on the network's commands and on the user's responses (3.3.2).
	cr     bool
	kind   kind
	pf     bool
	ns, nr seq
	info   []byte
}

var (
	// errInvalid marks a frame to be dropped in silence (2.9).
	errInvalid = errors.New("invalid frame")
	// errRejected marks a frame rejection condition (5.8.5). The address is good.
	errRejected = errors.New("undefined control field or wrong length")
)

func parseFrame(b []byte) (frame, error) {
	if len(b) < 3 || b[0]&1 != 0 || b[1]&1 != 1 {
		return frame{}, errInvalid
	}
	f := frame{sapi: b[0] >> 2, cr: b[0]&2 != 0, tei: b[1] >> 1, kind: kind(b[2])}
	switch {
	case !f.kind.numbered():
		f.kind, f.pf, f.info = f.kind&^0x10, b[2]&0x10 != 0, b[3:]
	case len(b) < 4:
		return frame{}, errInvalid
	default:
		f.nr, f.pf, f.info = seq(b[3]>>1), b[3]&1 != 0, b[4:]
		if b[2]&1 == 0 {
			f.kind, f.ns = kindI, seq(b[2]>>1)
		}
	}
	switch f.kind {
	case kindI, kindUI, kindFRMR, kindXID:
		if len(f.info) <= MaxInfo {
			return f, nil
		}
	case kindRR, kindRNR, kindREJ, kindDM, kindDISC, kindUA, kindSABME:
		if len(f.info) == 0 {
			return f, nil
		}
	}
	return f, errRejected
}

func (f frame) marshal() []byte {
	b := append(make([]byte, 0, 4+len(f.info)), f.sapi<<2|bit(f.cr)<<1, f.tei<<1|1)
	if f.kind.numbered() {
		b = append(b, byte(f.kind)|byte(f.ns)<<1, byte(f.nr)<<1|bit(f.pf))
	} else {
		b = append(b, byte(f.kind)|bit(f.pf)<<4)
	}
	return append(b, f.info...)
}

func bit(set bool) byte {
	if set {
		return 1
	}
	return 0
}
