package sip

import (
	"crypto/rand"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"
	"github.com/pion/srtp/v3"
)

// secrecy is what a line asks of SRTP.
type secrecy uint8

const (
	srtpAccepted secrecy = iota // if the far end offers it
	srtpOff
	srtpOffered
	srtpRequired
)

var (
	errNoSRTP   = errors.New("no SRTP that this end can use, and the call must be encrypted")
	errOnlySRTP = errors.New("only SRTP, in a form that this end cannot use or with srtp=off")
)

const (
	// srtpTrailer is the most that encryption adds to a packet that we send.
	srtpTrailer = 20
	// replayWindow, in packets, is a second of the shortest ones.
	replayWindow = 1024
	// maxSources bounds the SSRCs for which one key's state is kept.
	maxSources = 256
)

// A suite is a cipher by its name in SDP (RFC 4568, RFC 7714).
type suite struct {
	name      string
	profile   srtp.ProtectionProfile
	key, salt int // octets
}

// suites begins with the one that every far end must have.
var suites = []suite{
	{"AES_CM_128_HMAC_SHA1_80", srtp.ProtectionProfileAes128CmHmacSha1_80, 16, 14},
	{"AES_CM_128_HMAC_SHA1_32", srtp.ProtectionProfileAes128CmHmacSha1_32, 16, 14},
	{"AEAD_AES_128_GCM", srtp.ProtectionProfileAeadAes128Gcm, 16, 12},
	{"AEAD_AES_256_GCM", srtp.ProtectionProfileAeadAes256Gcm, 32, 12},
}

// A key is one a=crypto line: how its writer encrypts. The zero key is none.
type key struct {
	tag    uint32
	suite  suite
	secret string // the master key, then the salt
	index  string // the MKI that each packet carries, if any
}

// String keeps the secret out of anything that is printed.
func (k key) String() string { return k.suite.name }

func (k key) exists() bool { return k.secret != "" }

func newKey(tag uint32, s suite) key {
	secret := make([]byte, s.key+s.salt)
	rand.Read(secret)
	return key{tag: tag, suite: s, secret: string(secret)}
}

func (k key) attribute() string {
	return fmt.Sprintf("%d %s inline:%s", k.tag, k.suite.name, base64.StdEncoding.EncodeToString([]byte(k.secret)))
}

// readKey reads the value of an a=crypto line. It refuses one with several keys,
// or with a parameter that would change or weaken the cipher.
func readKey(value string) (k key, ok bool) {
	fields := strings.Fields(value)
	if len(fields) < 3 || slices.ContainsFunc(fields[3:], func(p string) bool { return p[0] != '-' && !strings.HasPrefix(p, "WSH=") }) {
		return key{}, false
	}
	tag, err := strconv.ParseUint(fields[0], 10, 30)
	at := slices.IndexFunc(suites, func(s suite) bool { return strings.EqualFold(s.name, fields[1]) })
	inline, isInline := strings.CutPrefix(fields[2], "inline:")
	if err != nil || at < 0 || !isInline || strings.Contains(inline, ";") {
		return key{}, false
	}
	parts := strings.Split(inline, "|") // the secret, then perhaps a lifetime and an MKI
	secret, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(parts[0], "="))
	if err != nil || len(secret) != suites[at].key+suites[at].salt {
		return key{}, false
	}
	k = key{tag: uint32(tag), suite: suites[at], secret: string(secret)}
	if number, length, found := strings.Cut(parts[len(parts)-1], ":"); found {
		octets, _ := strconv.Atoi(length)
		index, err := strconv.ParseUint(number, 10, 64)
		if err != nil || octets < 1 || octets > 8 {
			return key{}, false
		}
		k.index = string(binary.BigEndian.AppendUint64(nil, index)[8-octets:])
	}
	return k, true
}

// A cipher is one direction of a call's SRTP. With no key it changes nothing.
type cipher struct {
	key     key
	context *srtp.Context
	sources []uint32
	rtp     rtp.Header
	rtcp    rtcp.Header
}

// use changes the key. The same one again keeps its count of packets.
func (c *cipher) use(k key) {
	k.tag = 0
	if k == c.key {
		return
	}
	*c = cipher{key: k}
	if k.exists() {
		secret := []byte(k.secret)
		// It fails only for lengths that a key cannot have, and nil then passes nothing.
		c.context, _ = srtp.CreateContext(secret[:k.suite.key], secret[k.suite.key:], k.suite.profile,
			srtp.SRTPReplayProtection(replayWindow), srtp.SRTCPReplayProtection(replayWindow), srtp.MasterKeyIndicator([]byte(k.index)))
	}
}

// seal returns a packet as it is to be sent, using room if need be, or nil.
func (c *cipher) seal(room, packet []byte, isRTCP bool) (sealed []byte) {
	switch {
	case !c.key.exists():
		return packet
	case c.context == nil:
	case isRTCP:
		sealed, _ = c.context.EncryptRTCP(room, packet, &c.rtcp)
	default:
		sealed, _ = c.context.EncryptRTP(room, packet, &c.rtp)
	}
	return sealed
}

// open decrypts a packet where it lies. It returns nil
// for one that is forged, damaged or replayed.
func (c *cipher) open(packet []byte, isRTCP bool) (plain []byte) {
	if !c.key.exists() {
		return packet
	}
	if len(packet) < rtpHeader {
		return nil
	}
	source := binary.BigEndian.Uint32(packet[8:])
	if isRTCP {
		source = binary.BigEndian.Uint32(packet[4:])
	}
	known := slices.Contains(c.sources, source)
	switch {
	case c.context == nil || !known && len(c.sources) == maxSources:
	case isRTCP:
		plain, _ = c.context.DecryptRTCP(packet, packet, &c.rtcp)
	default:
		plain, _ = c.context.DecryptRTP(packet, packet, &c.rtp)
	}
	if plain != nil && !known {
		c.sources = append(c.sources, source)
	}
	return plain
}
