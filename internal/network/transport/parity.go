package transport

import (
	"encoding/binary"
	"math"
	"time"

	"github.com/klauspost/reedsolomon"
)

const (
	// MaxParity bounds the parity packets of a group.
	MaxParity = 32
	// tolerable is the share of cells that repair aims to leave missing.
	tolerable = 5e-5
	// A shard is a cell's length, the cell, and zeros up to the longest of its group.
	lengthSize = 2
	// mendTime is how long a group waits for its parity.
	mendTime = time.Second
)

// NewCode returns a Cauchy code, whose first rows are the same for any count of parity.
func NewCode(group, parity int) reedsolomon.Encoder {
	// The cache of inverted matrices would grow with every new pattern of loss.
	code, err := reedsolomon.New(group, parity,
		reedsolomon.WithCauchyMatrix(), reedsolomon.WithInversionCache(false), reedsolomon.WithMaxGoroutines(1))
	if err != nil {
		panic(err) // the counts are out of range
	}
	return code
}

func appendShard(b, cell []byte) []byte {
	return append(binary.BigEndian.AppendUint16(b, uint16(len(cell))), cell...)
}

// A parityMaker sums each group of cells as they are put.
type parityMaker struct {
	group, fixed int
	count        int // for this group
	codes        [MaxParity + 1]reedsolomon.Encoder
	shard        []byte
	shards       [][]byte
	longest      int
}

func newParityMaker(cfg Config) parityMaker {
	m := parityMaker{group: cfg.Group, fixed: cfg.Parity, shard: make([]byte, lengthSize+cfg.CellSize)}
	m.begin(max(cfg.Parity, 0))
	return m
}

func (m *parityMaker) begin(count int) {
	for len(m.shards) < count {
		m.shards = append(m.shards, make([]byte, len(m.shard)))
	}
	for _, shard := range m.shards[:count] {
		clear(shard)
	}
	if count > 0 && m.codes[count] == nil {
		m.codes[count] = NewCode(m.group, count)
	}
	m.count, m.longest = count, 0
}

func (m *parityMaker) add(number int64, cell []byte) {
	if m.count == 0 {
		return
	}
	n := len(appendShard(m.shard[:0], cell))
	clear(m.shard[n:])
	m.longest = max(m.longest, n)
	_ = m.codes[m.count].EncodeIdx(m.shard, int(number%int64(m.group)), m.shards[:m.count]) // it fails only on shards of the wrong shape
}

func (m *parityMaker) complete(number int64) bool { return (number+1)%int64(m.group) == 0 }

// cost is the factor by which parity that the user has asked for raises the bit rate.
func (m *parityMaker) cost() float64 { return 1 + float64(max(m.fixed, 0))/float64(m.group) }

// sendParity ends a group. Each parity packet has a datagram to itself.
func (l *Link) sendParity(now time.Duration) {
	m := &l.parity
	if m.count > 0 {
		l.Flush(now)
		l.counts.parity += uint64(m.count)
	}
	for i := range l.paths {
		p := &l.paths[i]
		spare := m.fixed == AdaptiveParity && p.flow.narrow()
		if !p.open || l.resting(now, p) || p.skipping || spare {
			continue
		}
		for index, shard := range m.shards[:m.count] {
			size := numberSize + 1 + m.longest
			b := appendChunkHeader(l.space(now, p, chunkHeaderSize+size), parityChunk, size)
			b = append(appendNumber(b, l.out.next-int64(m.group)), byte(index))
			l.datagram.size = len(append(b, shard[:m.longest]...))
			l.finish(now, p)
		}
	}
	if m.fixed == AdaptiveParity {
		m.begin(l.enoughParity(now))
	} else {
		m.begin(m.fixed)
	}
}

// enoughParity is the fewest parity packets that leave a tolerable loss, once there
// has been all the resending that the far end has time for.
func (l *Link) enoughParity(now time.Duration) int {
	trip, _ := l.RoundTrip(now)
	group := l.cfg.Group
	if trip == 0 || l.Whole() || l.far.Reach < time.Duration(group)*l.cfg.CellTime {
		return 0
	}
	loss := l.combined(func(p *path) float64 {
		if !p.delivers() || p.flow.narrow() {
			return 1
		}
		return p.scatterOut.share()
	})
	// A round fails if either the asking or the answer is lost.
	unresent := math.Pow(min(2*loss, 1), float64(l.rounds(trip, l.far.Reach)))
	count := 0
	for loss < 1 && count < group && unresent*unmended(loss, group, count) > tolerable {
		count++
	}
	return count
}

// combined is the chance that every path loses a cell.
func (l *Link) combined(loss func(*path) float64) float64 {
	all := 1.0
	for i := range l.paths {
		all *= loss(&l.paths[i])
	}
	return all
}

// unmended is the chance that a cell is lost, and so many of its group that parity
// cannot rebuild it.
func unmended(loss float64, group, parity int) float64 {
	others := float64(group + parity - 1)
	term, mended := math.Pow(1-loss, others), 0.0
	for k := range parity { // the binomial chance of k other losses
		mended += term
		term *= (others - float64(k)) / float64(k+1) * loss / (1 - loss)
	}
	return loss * (1 - mended)
}

// parityTime is how long after a cell its parity may follow, if any is coming.
func (l *Link) parityTime(now time.Duration) time.Duration {
	if l.cfg.Parity <= 0 && now-l.mend.parityAt > mendTime {
		return 0
	}
	return time.Duration(l.cfg.Group-1) * l.cfg.CellTime
}

// A parityMender keeps recent groups, and rebuilds what they lack.
type parityMender struct {
	size     int
	code     reedsolomon.Encoder
	groups   []group // a ring
	parityAt time.Duration
}

// A group is its cells' shards and then its parity. Those that have not come are empty.
type group struct {
	first         int64
	shards        [][]byte
	cells, parity int
	length        int // of its parity
}

func newParityMender(cfg Config) parityMender {
	m := parityMender{size: cfg.Group, parityAt: never}
	if cfg.Parity == 0 {
		return m
	}
	most := cfg.Parity
	if most == AdaptiveParity {
		most = cfg.Group
	}
	m.code = NewCode(cfg.Group, most)
	m.groups = make([]group, int(mendTime/cfg.CellTime)/cfg.Group+1)
	for i := range m.groups {
		g := &m.groups[i]
		g.first, g.shards = -1, make([][]byte, cfg.Group+most)
		for j := range g.shards {
			g.shards[j] = make([]byte, 0, lengthSize+cfg.CellSize)
		}
	}
	return m
}

// find returns the group of a cell, or nil if that is too old.
func (m *parityMender) find(number int64) *group {
	if m.code == nil || number < 0 {
		return nil
	}
	index := number / int64(m.size)
	g, first := &m.groups[index%int64(len(m.groups))], index*int64(m.size)
	if first < g.first {
		return nil
	}
	if first > g.first {
		*g = group{first: first, shards: g.shards}
		for i := range g.shards {
			g.shards[i] = g.shards[i][:0]
		}
	}
	return g
}

func (m *parityMender) addCell(number int64, cell []byte) *group {
	g := m.find(number)
	if g == nil || len(g.shards[number-g.first]) > 0 {
		return nil
	}
	g.shards[number-g.first] = appendShard(g.shards[number-g.first], cell)
	g.cells++
	return g
}

func (l *Link) receiveParity(now time.Duration, body []byte) {
	m := &l.mend
	if len(body) < numberSize+1+lengthSize {
		return
	}
	first := readNumber(body, l.in.expected(now, l.Whole()))
	index, shard := m.size+int(body[numberSize]), body[numberSize+1:]
	g := m.find(first)
	if g == nil || g.first != first || index >= len(g.shards) || len(g.shards[index]) > 0 ||
		len(shard) > cap(g.shards[index]) || g.parity > 0 && len(shard) != g.length {
		return
	}
	g.shards[index], g.length = append(g.shards[index], shard...), len(shard)
	g.parity++
	m.parityAt = now
	l.repair(now, g)
}

// repair rebuilds a group as soon as it can.
func (l *Link) repair(now time.Duration, g *group) {
	size := l.mend.size
	if g == nil || g.cells == size || g.cells+g.parity < size {
		return
	}
	g.cells = size
	cells := g.shards[:size]
	for i, shard := range cells {
		if len(shard) > 0 && len(shard) < g.length {
			cells[i] = shard[:g.length]
			clear(cells[i][len(shard):])
		}
	}
	if l.mend.code.ReconstructData(g.shards) != nil {
		return
	}
	for i, shard := range cells {
		end := lengthSize + int(binary.BigEndian.Uint16(shard))
		if number := g.first + int64(i); end <= len(shard) && l.in.add(now, number, false, false) {
			l.cfg.Deliver(now, number, shard[lengthSize:end], false)
		}
	}
}
