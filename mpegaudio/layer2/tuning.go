package layer2

// The encoder's judgement, in one place. The values were tuned for the mean grades of
// PEAQ and Zimtohrli, and for a steady side signal; see docs/sound-quality.md.
const (
	// fullScale is the level, in dB SPL, at which a full-scale sine is taken to be heard.
	fullScale = 92
	// A masker reaches down and up in frequency with these slopes, in dB per Bark.
	lowerSlope = 37
	upperSlope = 20
	// Masking weakens by maskTilt dB for each Bark above 12.
	maskTilt = 0.07
	// innerNoise is the power of the ear's own noise in a Bark, over 0 dB SPL.
	innerNoise = 8
	// barkPower favours the low sub-bands, which hold many critical bands each.
	barkPower = 0.4
	// forwardMasking is the share of a part's energy that still masks in the
	// next, and neighbourMasking the share that masks in the sub-band beside it.
	forwardMasking   = 0.15
	neighbourMasking = 0.1

	// holeCost is how much worse missing sound is than noise of the same power,
	// at 9 kHz. It goes as frequency to the power of holeTilt.
	holeCost = 6.5
	holeTilt = -0.55
	// hysteresis makes a sub-band dearer to drop than to leave out, since one
	// that comes and goes is heard as birdsong.
	hysteresis = 1.45
	// levelCost charges for a change of a part's level, beyond the error in its waveform.
	levelCost = 2
	// headroom, in scale factor steps, is added to the peak for the first try.
	headroom = 0.5

	// whiteNoise and lagDecay keep the noise shaping mild enough for coarse quantisers.
	whiteNoise = 0.01
	lagDecay   = 0.97

	// imageCost is the weight of what intensity stereo gets wrong in the waveforms.
	imageCost = 0.55
	// antiPhaseCost multiplies the harm where the channels would cancel in the mix.
	antiPhaseCost = 10
	// panTolerance is how far, in scale factor steps, a part's balance may
	// stray from the frame's before it gets its own.
	panTolerance = 2.4
	// narrowingCost charges for a side signal that intensity stereo would take away,
	// as a share of the cost of losing the sub-band. It fades out once the side has
	// over wideShare of the power, since imageCost then speaks for it.
	narrowingCost, wideShare = 0.27, 0.06
	// The bound moves when another would have saved patience bits, where the
	// saving of each frame is worth memory times that of the next.
	patience, memory = 300, 0.9

	// hertzPerBit is the bandwidth that each bit/s of a channel buys.
	hertzPerBit = 0.3
	// jointGain is how much further bits go in joint stereo.
	jointGain = 1.2
)
