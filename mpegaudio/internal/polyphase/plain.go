package polyphase

func interleaveGo(pcm []float32, left, right []Slot) {
	for t := range left {
		to, l, r := (*[2 * Bands]float32)(pcm[2*Bands*t:]), &left[t], &right[t]
		for j := range Bands {
			to[2*j], to[2*j+1] = l[j], r[j]
		}
	}
}

// analyseGo computes out[t] from x[t] to x[t+history].
func analyseGo(out, x []Slot) {
	c := &analysisWindow
	for t := range out {
		w := (*[history + 1]Slot)(x[t:])
		// The standard's Y[i] is old[63-i] from 32 up, and young[31-i] below.
		var old, young, y Slot
		for j := range Bands {
			old[j] = c[0][j]*w[0][j] + c[2][j]*w[2][j] + c[4][j]*w[4][j] + c[6][j]*w[6][j] +
				c[8][j]*w[8][j] + c[10][j]*w[10][j] + c[12][j]*w[12][j] + c[14][j]*w[14][j]
			young[j] = c[1][j]*w[1][j] + c[3][j]*w[3][j] + c[5][j]*w[5][j] + c[7][j]*w[7][j] +
				c[9][j]*w[9][j] + c[11][j]*w[11][j] + c[13][j]*w[13][j] + c[15][j]*w[15][j]
		}
		// The symmetries of the cosine fold the 64 columns of the matrix to 32.
		y[0], y[16] = young[15], old[31]+young[31]
		for n := 1; n < 16; n++ {
			y[n] = young[15-n] + young[15+n]
			y[16+n] = old[31-n] - old[n-1]
		}
		dct3(&out[t], &y)
	}
}

// synthesiseGo puts the vector V of in[t], without its signs, in v[t+history],
// and then windows v[t] to v[t+history] into out[t].
func synthesiseGo(out []Slot, v [][2]Slot, in []Slot) {
	d := &synthesisWindow
	for t := range in {
		var c Slot
		dct2(&c, &in[t])
		w := (*[history + 1][2]Slot)(v[t:])
		lo, hi := &w[history][0], &w[history][1]
		lo[0], lo[16], hi[0], hi[16] = c[16], 0, c[16], c[0]
		for n := 1; n < 16; n++ {
			lo[n], lo[32-n] = c[16+n], c[16+n]
			hi[16-n], hi[16+n] = c[n], c[n]
		}
		to := &out[t]
		for j := range Bands {
			even := d[0][j]*w[15][0][j] + d[2][j]*w[13][0][j] + d[4][j]*w[11][0][j] + d[6][j]*w[9][0][j] +
				d[8][j]*w[7][0][j] + d[10][j]*w[5][0][j] + d[12][j]*w[3][0][j] + d[14][j]*w[1][0][j]
			odd := d[1][j]*w[14][1][j] + d[3][j]*w[12][1][j] + d[5][j]*w[10][1][j] + d[7][j]*w[8][1][j] +
				d[9][j]*w[6][1][j] + d[11][j]*w[4][1][j] + d[13][j]*w[2][1][j] + d[15][j]*w[0][1][j]
			to[j] = even + odd
		}
	}
}
