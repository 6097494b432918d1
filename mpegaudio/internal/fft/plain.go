package fft

// transformGo is Power, but for line 0.
func (s *Scratch) transformGo(dst *[Lines]float32, x, window *[Span]float32) {
	for k := range Lines {
		i, j := 2*k, 2*k+Size
		s.a.re[k], s.a.im[k] = x[i]*window[i]+x[j]*window[j], x[i+1]*window[i+1]+x[j+1]*window[j+1]
	}
	for pass := 0; pass < passes; pass += 2 {
		radix4(&s.b, &s.a, &factors[pass], 1<<(2*pass))
		radix4(&s.a, &s.b, &factors[pass+1], 4<<(2*pass))
	}
	re, im := &s.a.re, &s.a.im
	for i := range Lines / 2 {
		j := i + Lines/2
		re[i], re[j], im[i], im[j] = re[i]+re[j], re[i]-re[j], im[i]+im[j], im[i]-im[j]
	}
	for k := 1; k <= Lines/2; k++ {
		l := Lines - k
		er, ei := re[k]+re[l], im[k]-im[l]
		or, oi := times(im[k]+im[l], re[l]-re[k], turn.re[k], turn.im[k])
		dst[k], dst[l] = ((er+or)*(er+or)+(ei+oi)*(ei+oi))/4, ((er-or)*(er-or)+(ei-oi)*(ei-oi))/4
	}
}

// radix4 is one pass of decimation in frequency. Butterfly i reads each quarter
// of src at i, and writes four values that are stride apart.
func radix4(dst, src *split, factors *twiddles, stride int) {
	const q, mask = Lines / 4, Lines - 1 // the mask only spares a bounds check
	for i := range q {
		w, j, o := &factors[i>>3], i&7, i+3*(i&-stride)
		o0, o1, o2, o3 := o&mask, (o+stride)&mask, (o+2*stride)&mask, (o+3*stride)&mask
		ar, br, cr, dr := src.re[i], src.re[i+q], src.re[i+2*q], src.re[i+3*q]
		ai, bi, ci, di := src.im[i], src.im[i+q], src.im[i+2*q], src.im[i+3*q]
		sr, si, tr, ti := ar+cr, ai+ci, br+dr, bi+di
		dst.re[o0], dst.im[o0] = sr+tr, si+ti
		dst.re[o2], dst.im[o2] = times(sr-tr, si-ti, w[2][j], w[3][j])
		sr, si, tr, ti = ar-cr, ai-ci, br-dr, bi-di
		dst.re[o1], dst.im[o1] = times(sr+ti, si-tr, w[0][j], w[1][j])
		dst.re[o3], dst.im[o3] = times(sr-ti, si+tr, w[4][j], w[5][j])
	}
}

func times(ar, ai, br, bi float32) (re, im float32) { return ar*br - ai*bi, ar*bi + ai*br }
