package layer2

const (
	hertzPerBit      float32 = 0.3
	lowerSlope       float32 = 27
	upperSlope       float32 = 12
	maskPower        float32 = 0.75
	maskTilt         float32 = 0.25
	tiltFrom         float32 = 12
	fullScale        float32 = 92
	persistence      float32 = 1
	holeCost         float32 = 1.5
	hysteresis       float32 = 1.2
	whiteNoise       float32 = 0.02
	lagDecay         float32 = 0.97
	temporalPower    float32 = 0.5
	forwardMasking   float32 = 0.3
	neighbourMasking float32 = 0.1
	imageCost        float32 = 0.6
	antiPhaseCost    float32 = 2
	panTolerance     float32 = 1.5
	shapedBands      float32 = 32
	tries            float32 = 3
	shareBias        float32 = 1
	windowFall       float32 = 816
	windowRise       float32 = 816
	windowPeak       float32 = 816
	shapeOrder       float32 = 8
	stickyBound      float32 = 0
)
