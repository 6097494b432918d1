package transport

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"time"

	"github.com/j52/j52/internal/network/dgram"
)

const (
	proofSize = 12
	// A path leaves an address only once that has been silent for vacantTime.
	vacantTime = 50 * time.Millisecond
	// responseGap keeps a stream of challenges from drawing a stream of responses.
	responseGap = 10 * time.Millisecond
)

// A claim is the state of a path's changes of address.
type claim struct {
	moves       uint64 // in every challenge, so that a recorded response is of no use
	respondedAt time.Duration
}

// A prover lets a caller show that it receives at a new address. It keeps nothing
// about an address until then.
type prover struct {
	secret, salt [16]byte
	sent         int64
	near         int64 // the highest number received
}

func newProver(cfg Config) prover { return prover{secret: cfg.Secret, salt: cfg.Salt} }

func sign(key [16]byte, text []byte) []byte {
	mac := hmac.New(sha256.New, key[:])
	mac.Write(text)
	return mac.Sum(nil)[:proofSize]
}

func (v *prover) challenge(p *path, to dgram.Route) []byte {
	text := binary.BigEndian.AppendUint64([]byte{byte(p.number)}, p.claim.moves)
	return sign(v.salt, to.Remote.AppendTo(text))
}

// challenge answers a datagram of some size from an address that is not the path's.
func (l *Link) challenge(now time.Duration, p *path, from dgram.Route, size int) {
	if size >= headerSize+chunkHeaderSize+proofSize+l.cfg.Keys.overhead() && now-p.routeAt >= vacantTime {
		l.sendProof(p, from, challengeChunk, l.proofs.challenge(p, from))
	}
}

func (l *Link) sendProof(p *path, to dgram.Route, k kind, proof []byte) {
	number := l.proofs.sent
	l.proofs.sent++
	h := header{l.lane(p) | proofLane, l.cfg.Call, uint32(number)}
	b := appendChunk(h.append(l.datagram.buf[:0]), k, proof)
	l.cfg.Send(p.number, to, l.cfg.Keys.seal(b, number))
}

func (l *Link) receiveProof(now time.Duration, p *path, from dgram.Route, h header, b []byte) {
	v := &l.proofs
	number := v.near + int64(int32(h.number-uint32(v.near)))
	chunks, ok := l.cfg.Keys.open(l.opened[:], b, number)
	if !ok {
		return
	}
	v.near = max(v.near, number)
	k, proof, _, ok := cutChunk(chunks)
	switch {
	case !ok || len(proof) != proofSize:
	case k == challengeChunk && !l.cfg.Answerer && p.open && now-p.claim.respondedAt >= responseGap:
		p.claim.respondedAt = now
		l.sendProof(p, p.route, responseChunk, sign(v.secret, proof))
	case k == responseChunk && l.cfg.Answerer && now-p.routeAt >= vacantTime:
		if hmac.Equal(proof, sign(v.secret, v.challenge(p, from))) {
			l.Open(now, p.number, from)
			p.routeAt = now
			p.claim.moves++
		}
	}
}

// Route returns the way to the caller by a path, which is zero until it is proved.
func (l *Link) Route(path int) dgram.Route { return l.paths[path].route }

// Heard reports whether anything of the call has ever come by a path.
func (l *Link) Heard(path int) bool { return l.paths[path].heardAt != never }
