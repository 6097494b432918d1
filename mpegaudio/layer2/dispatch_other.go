//go:build !(amd64 || arm64) || purego

package layer2

func correlate(sum, peak *perPart, a, b *perSlot) { correlateGo(sum, peak, a, b) }

func combine(to, a, b *perSlot, gains *[2]perPart) { combineGo(to, a, b, gains) }

func (s *signal) quantise(cost *perPart, first int, shrink float32) {
	s.quantiseGo(cost, first, shrink)
}
