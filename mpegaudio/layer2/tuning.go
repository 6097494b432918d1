package layer2

// The encoder's judgement, in one place. The values were found with the tool in
// internal/tools/quality, over all its clips at once.
const (
	// fullScale is the level, in dB SPL, at which a full-scale sine is taken to be heard.
	fullScale float32 = 92
	// A masker reaches down and up in frequency with these slopes, in dB per Bark.
	lowerSlope float32 = 27
	upperSlope float32 = 13
	// Masking weakens by maskTilt dB for each Bark above 12.
	maskTilt float32 = 0.25
	// barkPower favours the low sub-bands, which hold many critical bands each.
	barkPower float32 = 0.4
	// persistence scales the time for which a masker lingers.
	persistence float32 = 1
	// forwardMasking is the share of a part's energy that still masks in the
	// next, and neighbourMasking the share that masks in the sub-band beside it.
	forwardMasking   float32 = 0.3
	neighbourMasking float32 = 0.1

	// holeCost is how much worse missing sound is than noise of the same power,
	// at 9 kHz. It goes as frequency to the power of holeTilt.
	holeCost float32 = 3.5
	holeTilt float32 = -0.6
	// hysteresis makes a sub-band dearer to drop than to leave out, since one
	// that comes and goes is heard as birdsong.
	hysteresis float32 = 1.2
	// levelCost charges for a change of a part's level, beyond the error in its waveform.
	levelCost float32 = 3
	// shareBias weighs a scale factor's bits against the estimate of what it saves.
	shareBias float32 = 1

	// whiteNoise and lagDecay keep the noise shaping mild enough for coarse quantisers.
	whiteNoise float32 = 0.02
	lagDecay   float32 = 0.97

	// imageCost is the weight of what intensity stereo gets wrong in the waveforms.
	imageCost float32 = 0.6
	// antiPhaseCost multiplies the harm where the channels would cancel in the mix.
	antiPhaseCost float32 = 10
	// panTolerance is how far, in scale factor steps, a part's balance may
	// stray from the frame's before it gets its own.
	panTolerance float32 = 1.5

	// hertzPerBit is the bandwidth that each bit/s of a channel buys.
	hertzPerBit float32 = 0.3
	// jointGain is how much further bits go in joint stereo.
	jointGain float32 = 1.2
	firstTry  float32 = 0
)
