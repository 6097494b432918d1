package fft

// load windows x, and makes its even samples real and its odd ones imaginary.
func load(z split, x, window []float32) {
	re, im := z.parts()
	for i := range re {
		re[i], im[i] = x[2*i]*window[2*i], x[2*i+1]*window[2*i+1]
	}
}

// radix4 is one pass of decimation in frequency. Butterfly i reads every
// quarter of src at i, and writes four values that are stride apart.
func radix4(dst, src split, pass []twiddles, stride int) {
	re, im := dst.parts()
	q := len(src) / 8
	for block := range pass {
		w, x := &pass[block], src[8*block:]
		ar, br, cr, dr := (*[8]float32)(x), (*[8]float32)(x[q:]), (*[8]float32)(x[2*q:]), (*[8]float32)(x[3*q:])
		ai, bi, ci, di := (*[8]float32)(x[4*q:]), (*[8]float32)(x[5*q:]), (*[8]float32)(x[6*q:]), (*[8]float32)(x[7*q:])
		for j := range 8 {
			i := 8*block + j
			o := i + 3*(i&-stride)
			sr, si, tr, ti := ar[j]+cr[j], ai[j]+ci[j], br[j]+dr[j], bi[j]+di[j]
			re[o], im[o] = sr+tr, si+ti
			re[o+2*stride], im[o+2*stride] = times(sr-tr, si-ti, w[2][j], w[3][j])
			sr, si, tr, ti = ar[j]-cr[j], ai[j]-ci[j], br[j]-dr[j], bi[j]-di[j]
			re[o+stride], im[o+stride] = times(sr+ti, si-tr, w[0][j], w[1][j])
			re[o+3*stride], im[o+3*stride] = times(sr-ti, si+tr, w[4][j], w[5][j])
		}
	}
}

func times(ar, ai, br, bi float32) (re, im float32) { return ar*br - ai*bi, ar*bi + ai*br }

// radix2 is the last pass of a length that is not a power of four.
func radix2(z split) {
	re, im := z.parts()
	h := len(re) / 2
	for i := range h {
		re[i], re[h+i] = re[i]+re[h+i], re[i]-re[h+i]
		im[i], im[h+i] = im[i]+im[h+i], im[i]-im[h+i]
	}
}

// untangle makes lines 1 and up of the real signal from those of the complex one.
func untangle(re, im []float32, z, turn split) {
	zr, zi := z.parts()
	wr, wi := turn.parts()
	for k, l := 1, len(zr)-1; k <= l; k, l = k+1, l-1 {
		er, ei := (zr[k]+zr[l])/2, (zi[k]-zi[l])/2
		or, oi := times((zi[k]+zi[l])/2, (zr[l]-zr[k])/2, wr[k], wi[k])
		re[k], im[k], re[l], im[l] = er+or, ei+oi, er-or, oi-ei
	}
}

func square(dst, re, im []float32) {
	re, im = re[:len(dst)], im[:len(dst)]
	for k := range dst {
		dst[k] = re[k]*re[k] + im[k]*im[k]
	}
}
