package transport

import (
	"bytes"
	"crypto/cipher"
	"crypto/rand"
	"encoding/binary"

	"github.com/flynn/noise"
	"golang.org/x/crypto/chacha20poly1305"
)

const (
	// HandshakeSize is that of each of the handshake's two messages.
	HandshakeSize = 48
	tagSize       = chacha20poly1305.Overhead
)

// Keys seal one call's datagrams. Nil Keys leave them in the clear.
type Keys struct {
	out, in cipher.AEAD
	nonce   [chacha20poly1305.NonceSize]byte
}

// An Offer is the caller's half of Noise_NNpsk0_25519_ChaChaPoly_SHA256. Drop it
// once it is accepted: with the shared key, it would open a recording of the call.
type Offer struct {
	psk, prologue []byte
	ephemeral     [32]byte
}

// NewOffer begins a handshake. The key has 32 octets, and the prologue is what
// both ends must agree on.
func NewOffer(psk, prologue []byte) *Offer {
	o := &Offer{psk: psk, prologue: prologue}
	rand.Read(o.ephemeral[:])
	return o
}

func handshake(psk, prologue []byte) noise.Config {
	return noise.Config{
		CipherSuite: noise.NewCipherSuite(noise.DH25519, noise.CipherChaChaPoly, noise.HashSHA256),
		Pattern:     noise.HandshakeNN, PresharedKey: psk, Prologue: prologue,
	}
}

// begin starts afresh each time, so that a forged answer spoils nothing.
func (o *Offer) begin() (*noise.HandshakeState, []byte) {
	config := handshake(o.psk, o.prologue)
	config.Initiator, config.Random = true, bytes.NewReader(o.ephemeral[:])
	state, err := noise.NewHandshakeState(config)
	if err != nil {
		panic(err) // the key is of the wrong length
	}
	message, _, _, err := state.WriteMessage(nil, nil)
	if err != nil {
		panic(err)
	}
	return state, message
}

// Message returns the first message.
func (o *Offer) Message() []byte {
	_, message := o.begin()
	return message
}

// Accept takes the second message.
func (o *Offer) Accept(answer []byte) (*Keys, error) {
	state, _ := o.begin()
	_, out, in, err := state.ReadMessage(nil, answer)
	if err != nil {
		return nil, err
	}
	return newKeys(out, in), nil
}

// Answer takes the first message, and returns the second.
func Answer(psk, prologue, offer []byte) ([]byte, *Keys, error) {
	state, err := noise.NewHandshakeState(handshake(psk, prologue))
	if err != nil {
		return nil, nil, err
	}
	if _, _, _, err := state.ReadMessage(nil, offer); err != nil {
		return nil, nil, err
	}
	answer, in, out, err := state.WriteMessage(nil, nil)
	if err != nil {
		return nil, nil, err
	}
	return answer, newKeys(out, in), nil
}

// newKeys takes the keys out of Noise's ciphers, which allocate for each datagram.
func newKeys(out, in *noise.CipherState) *Keys {
	aead := func(c *noise.CipherState) cipher.AEAD {
		key := c.UnsafeKey()
		a, _ := chacha20poly1305.New(key[:]) // it fails only on a key of the wrong length
		return a
	}
	return &Keys{out: aead(out), in: aead(in)}
}

func (k *Keys) overhead() int {
	if k == nil {
		return 0
	}
	return tagSize
}

// nonceOf differs for every datagram in one direction, since each lane counts its own.
func (k *Keys) nonceOf(lane byte, number int64) []byte {
	k.nonce[0] = lane
	binary.BigEndian.PutUint64(k.nonce[4:], uint64(number))
	return k.nonce[:]
}

// seal encrypts a datagram's chunks in place, and adds the tag.
func (k *Keys) seal(datagram []byte, number int64) []byte {
	if k == nil {
		return datagram
	}
	head, chunks := datagram[:headerSize], datagram[headerSize:]
	sealed := k.out.Seal(chunks[:0], k.nonceOf(head[0], number), chunks, head)
	return datagram[:headerSize+len(sealed)]
}

// open returns a datagram's chunks, which it may put in buf.
func (k *Keys) open(buf, datagram []byte, number int64) ([]byte, bool) {
	if k == nil {
		return datagram[headerSize:], true
	}
	chunks, err := k.in.Open(buf[:0], k.nonceOf(datagram[0], number), datagram[headerSize:], datagram[:headerSize])
	return chunks, err == nil
}

// replayWindow is the datagrams by which one may be overtaken on its path.
const replayWindow = 1024

// A window remembers which of a path's datagrams have come.
type window struct {
	next int64 // just past the highest
	seen [replayWindow]bool
}

// extend returns the number with these low bits that is nearest to those seen.
func (w *window) extend(low uint32) int64 { return w.next + int64(int32(low-uint32(w.next))) }

func (w *window) isNew(n int64) bool {
	return n >= w.next || n >= max(w.next-replayWindow, 0) && !w.seen[n%replayWindow]
}

func (w *window) mark(n int64) {
	for skipped := max(w.next, n-replayWindow); skipped < n; skipped++ {
		w.seen[skipped%replayWindow] = false
	}
	w.seen[n%replayWindow] = true
	w.next = max(w.next, n+1)
}
