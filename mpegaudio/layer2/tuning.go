package layer2

// The encoder's judgement, in one place. The values were tuned for the mean grade of
// both PEAQ models over all the test clips; see docs/sound-quality.md.
const (
	// fullScale is the level, in dB SPL, at which a full-scale sine is taken to be heard.
	fullScale = 92
	// A masker reaches down and up in frequency with these slopes, in dB per Bark.
	lowerSlope = 36
	upperSlope = 17
	// Masking weakens by maskTilt dB for each Bark above 12.
	maskTilt = 0.25
	// barkPower favours the low sub-bands, which hold many critical bands each.
	barkPower = 0.4
	// forwardMasking is the share of a part's energy that still masks in the
	// next, and neighbourMasking the share that masks in the sub-band beside it.
	forwardMasking   = 0.2
	neighbourMasking = 0.1

	// holeCost is how much worse missing sound is than noise of the same power,
	// at 9 kHz. It goes as frequency to the power of holeTilt.
	holeCost = 3.5
	holeTilt = -0.6
	// hysteresis makes a sub-band dearer to drop than to leave out, since one
	// that comes and goes is heard as birdsong.
	hysteresis = 1.4
	// levelCost charges for a change of a part's level, beyond the error in its waveform.
	levelCost = 3
	// headroom, in scale factor steps, is added to the peak for the first try.
	headroom = 0.5

	// whiteNoise and lagDecay keep the noise shaping mild enough for coarse quantisers.
	whiteNoise = 0.01
	lagDecay   = 0.97

	// imageCost is the weight of what intensity stereo gets wrong in the waveforms.
	imageCost = 0.6
	// antiPhaseCost multiplies the harm where the channels would cancel in the mix.
	antiPhaseCost = 10
	// panTolerance is how far, in scale factor steps, a part's balance may
	// stray from the frame's before it gets its own.
	panTolerance = 1.5

	// hertzPerBit is the bandwidth that each bit/s of a channel buys.
	hertzPerBit = 0.3
	// jointGain is how much further bits go in joint stereo.
	jointGain = 1.2
)
