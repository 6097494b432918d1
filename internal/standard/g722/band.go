package g722

// A band is the adaptive state of one sub-band's ADPCM coder, which the
// encoder and the decoder keep in step. Names in capitals are G.722's blocks.
type band struct {
	s, sz int32    // the prediction, and the zero section's part of it
	a     [2]int32 // pole coefficients
	b     [6]int32 // zero coefficients
	d     [6]int32 // past quantised differences
	p     [2]int32 // past partial reconstructions
	r     int32    // the last reconstruction, doubled
	nb    int32    // logarithmic scale factor
	det   int32    // linear scale factor
}

// Inverse quantiser outputs for 6, 5, 4 and 2 bits, by code word.
var (
	qm6 = [64]int32{
		-136, -136, -136, -136, -24808, -21904, -19008, -16704, -14984, -13512, -12280, -11192, -10232, -9360, -8576, -7856,
		-7192, -6576, -6000, -5456, -4944, -4464, -4008, -3576, -3168, -2776, -2400, -2032, -1688, -1360, -1040, -728,
		24808, 21904, 19008, 16704, 14984, 13512, 12280, 11192, 10232, 9360, 8576, 7856, 7192, 6576, 6000, 5456,
		4944, 4464, 4008, 3576, 3168, 2776, 2400, 2032, 1688, 1360, 1040, 728, 432, 136, -432, -136,
	}
	qm5 = [32]int32{
		-280, -280, -23352, -17560, -14120, -11664, -9752, -8184, -6864, -5712, -4696, -3784, -2960, -2208, -1520, -880,
		23352, 17560, 14120, 11664, 9752, 8184, 6864, 5712, 4696, 3784, 2960, 2208, 1520, 880, 280, -280,
	}
	qm4 = [16]int32{0, -20456, -12896, -8968, -6288, -4240, -2584, -1200, 20456, 12896, 8968, 6288, 4240, 2584, 1200, 0}
	qm2 = [4]int32{-7408, -1616, 7408, 1616}
)

// Scale factor multipliers by code word, and the antilogarithm table.
var (
	wl  = [16]int32{-60, 3042, 1198, 538, 334, 172, 58, -30, 3042, 1198, 538, 334, 172, 58, -30, -60}
	wh  = [4]int32{798, -214, 798, -214}
	ilb = [32]int32{
		2048, 2093, 2139, 2186, 2233, 2282, 2332, 2383, 2435, 2489, 2543, 2599, 2656, 2714, 2774, 2834,
		2896, 2960, 3025, 3091, 3158, 3228, 3298, 3371, 3444, 3520, 3597, 3676, 3756, 3838, 3922, 4008,
	}
)

func limit(x, bound int32) int32 { return max(-bound, min(bound, x)) }
func saturate(x int32) int32     { return max(-32768, min(32767, x)) }

// agree returns step if x and y have the same sign, and -step if not.
func agree(x, y, step int32) int32 {
	differ := (x ^ y) >> 31
	return step ^ differ - differ
}

// dequantise scales an inverse quantiser's output.
func (b *band) dequantise(q int32) int32 { return b.det * q >> 15 }

// adaptLow follows a lower-band code word. Only its top four bits count, so
// that the two ends stay in step whatever becomes of the others.
func (b *band) adaptLow(il byte) {
	b.predict(b.dequantise(qm4[il>>2&15]))
	b.rescale(wl[il>>2&15], 18432, 8)
}

// adaptHigh follows a higher-band code word.
func (b *band) adaptHigh(ih byte) {
	b.predict(b.dequantise(qm2[ih&3]))
	b.rescale(wh[ih&3], 22528, 10)
}

// rescale is LOGSCL and SCALEL, or LOGSCH and SCALEH.
func (b *band) rescale(w, top, shift int32) {
	b.nb = max(0, min(top, b.nb*127>>7+w))
	b.det = ilb[b.nb>>6&31] << (b.nb >> 11) >> shift << 2
}

// predict adapts the predictor to the quantised difference d, and forms the
// next prediction.
func (b *band) predict(d int32) {
	p := b.sz + d                // PARREC
	r := saturate(2 * (b.s + d)) // RECONS

	// UPPOL2, UPPOL1
	pull := min(32767, agree(p, b.p[0], -saturate(4*b.a[0])))
	b.a[1] = limit(pull>>7+agree(p, b.p[1], 128)+b.a[1]*127>>7, 12288)
	b.a[0] = limit(agree(p, b.p[0], 192)+b.a[0]*255>>8, 15360-b.a[1])
	b.p = [2]int32{p, b.p[0]}

	// UPZERO, DELAYA, FILTEZ
	var step, sz int32
	if d != 0 {
		step = 128
	}
	newer := d
	for i, older := range b.d {
		b.b[i] = agree(d, older, step) + b.b[i]*255>>8
		sz += 2 * newer * b.b[i] >> 15
		b.d[i], newer = newer, older
	}

	// FILTEP, PREDIC
	b.sz = sz
	b.s = saturate(sz + b.a[0]*r>>15 + b.a[1]*b.r>>15)
	b.r = r
}
