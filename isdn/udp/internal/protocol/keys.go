package protocol

import (
	"crypto/hkdf"
	"crypto/hmac"
	"crypto/sha256"
	"fmt"
)

// MinKey is the length of the shortest key. Anyone who records a call can try
// guesses at leisure, so a short one is no protection.
const MinKey = 16

// Keys are what is derived from the user's key.
type Keys struct {
	// PSK is DTLS's pre-shared key.
	PSK   []byte
	proof []byte
	noise []byte // version 2's pre-shared key
}

// NewKeys derives the keys. It returns nil for a nil key.
func NewKeys(key []byte) (*Keys, error) {
	if key == nil {
		return nil, nil
	}
	if len(key) < MinKey {
		return nil, fmt.Errorf("the key is %d bytes long and must be at least %d", len(key), MinKey)
	}
	both, err := hkdf.Key(sha256.New, key, nil, "j52 udp 1", 2*sha256.Size)
	if err != nil {
		return nil, err
	}
	noise, err := hkdf.Key(sha256.New, key, nil, "j52 udp 2", sha256.Size)
	return &Keys{PSK: both[:sha256.Size], proof: both[sha256.Size:], noise: noise}, err
}

// prove signs a setup. The proof keeps strangers away from DTLS, which would
// cost memory and would answer a wrong key with nothing but silence.
func (k *Keys) prove(m message) token {
	m.handshake = nil // version 1 knows of none, and it proves the key for itself
	b := m.append(nil)
	return sign(k.proof, b[:len(b)-tokenSize])
}

func sign(key, text []byte) token {
	mac := hmac.New(sha256.New, key)
	mac.Write(text)
	return token(mac.Sum(nil))
}

func (t token) equal(u token) bool { return hmac.Equal(t[:], u[:]) }
