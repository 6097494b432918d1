package h221

import "fmt"

// names holds Tables by attribute, with J.52's additions, Annex B's
// audio codes, and those codes of the 1988 edition that were not reassigned.
var names = map[Code]*[32]string{
	audioCommands: {
		"neutral", "ADPCM 32k (1988)", "A-law, 0F (1988)", "mu-law, 0F (1988)",
		"A-law, 0U", "mu-law, 0U", "G.722, m1", "Au-off, U", "G.722, m2 (1988)", "G.722, m3 (1988)",
		13: "Au-ISO-64", "Au-ISO-128", "Au-ISO-192", "Au-ISO-256", "Au-ISO-384",
		"A-law, 0F", "mu-law, 0F", "A-law, F6", "mu-law, F6",
		24: "G.722, m2", "G.722, m3", "Au-40k", "Au-32k", "Au-24k", "Au-16k (G.728)", "Au-<16k", "Au-off, F",
	},
	rateCommands: {
		"rate 64", "rate 2x64", "rate 3x64", "rate 4x64", "rate 5x64", "rate 6x64",
		"rate 384", "rate 2x384", "rate 3x384", "rate 4x384", "rate 5x384", "rate 1536", "rate 1920",
		"rate 128", "rate 192", "rate 256", "rate 320", "loss i.c.",
		"channel 2", "channel 3", "channel 4", "channel 5", "channel 6",
		"rate 512", "rate 768", 26: "rate 1152", 29: "rate 1472",
	},
	otherCommands: {
		"video off", "H.261", "vid-imp", "video-ISO", "AV-ISO", 6: "encryp-on", "encryp-off",
		16: "freeze-pic", "fast-update", "Au-loop", "vid-loop", "dig-loop", "loop-off",
		23: "SM-comp", "not-SM-comp", "6B-H0-comp", "not-6B-H0", "restrict", "derestrict",
		31: "non-standard system (1988)",
	},
	dataCommands: {
		"LSD off", "LSD 300", "LSD 1200", "LSD 4800", "LSD 6400", "LSD 8000", "LSD 9600", "LSD 14400",
		"LSD 16k", "LSD 24k", "LSD 32k", "LSD 40k", "LSD 48k", "LSD 56k", "LSD 62.4k", "LSD 64k",
		"MLP off", "MLP-4k", "MLP-6.4k", "var-MLP", 21: "DTI-1", "DTI-2", "DTI-3", 31: "var-LSD",
	},
	audioCaps: {
		"neutral", "A-law", "mu-law", "G.725-T1", "G.725-T2", "Au-16k (G.728)", "Au-ISO", "SM-comp",
		"128", "192", "256", 12: "512", "768", 15: "1152", "1B", "2B", "3B", "4B", "5B", "6B",
		"restrict", "6B-H0-comp", "H0", "2H0", "3H0", "4H0", "5H0", "1472", "H11", "H12",
	},
	dataCaps: {
		"var-LSD", "LSD 300", "LSD 1200", "LSD 4800", "LSD 6400", "LSD 8000", "LSD 9600", "LSD 14400",
		"LSD 16k", "LSD 24k", "LSD 32k", "LSD 40k", "LSD 48k", "LSD 56k", "LSD 62.4k", "LSD 64k",
		"MLP-4k", "MLP-6.4k", "var-MLP", "simul", "QCIF", "CIF", "MPI 1/29.97", "MPI 2/29.97",
		"MPI 3/29.97", "MPI 4/29.97", "vid-imp", "video-ISO", "AV-ISO", "esc-CF", "encryp", "MBE",
	},
	escapes: {
		"class 0", "class 1", "class 2", "class 3", "class 4", "class 5", "class 6", "class 7",
		"family 0", "family 1", "family 2", "family 3", "family 4", "Agg-C1", "Agg-C2", "Agg-C3",
		"HSD escape", "H.230 escape", "data-apps escape", "SBE number", "SBE character",
		24: "cap-mark", "start-MBE", 30: "NS-cap", "NS-comm",
	},
	tableISO: {
		"MLP-14.4k", "MLP-22.4k", "MLP-30.4k", "MLP-38.4k", "MLP-46.4k",
		8: "MLP-16k", "MLP-24k", "MLP-32k", "MLP-40k",
	},
	isoCommands: {
		"Au-ISO off", "Au-32k", "Au-40k", "Au-48k", "Au-56k", "Au-62.4k", "Au-64k", "Au-80k", "Au-96k",
		"Au-112k", "Au-124.8k", "Au-128k", "Au-160k", "Au-187.2k", "Au-192k", "Au-224k", "Au-249.6k",
		"Au-256k", "Au-288k", "Au-312k", "Au-320k", "Au-352k", "Au-374.4k",
		25: "error mode 0", "error mode 1", "error mode 2", "error mode 3",
	},
	tableISO | 3<<5: &highSpeedNames,
	isoCaps: {
		1: "Au-1B", "Au-2B", "Au-3B", "Au-4B", "Au-5B", "Au-6B",
		16: "16 kHz", "22.05 kHz", "24 kHz", "error mode 1", "error mode 2", "error mode 3",
		24: "asynchronous", "Layer I", "Layer II", "Layer III", "32 kHz", "44.1 kHz", "48 kHz",
	},
	tableISO | 5<<5: &highSpeedNames,
	tableApps | 3<<5: {
		"ISO-SP on in LSD", "ISO-SP on in HSD", 10: "cursor data on in LSD",
		16: "fax on in LSD", "fax on in HSD", 20: "V.120 on in LSD", "V.120 on in HSD",
	},
	tableApps | 5<<5: {
		"ISO-SP baseline on LSD", "ISO-SP baseline on HSD", "ISO-SP spatial", "ISO-SP progressive",
		"ISO-SP arithmetic", 10: "graphics cursor", 16: "group 3 fax", "group 4 fax", 20: "V.120 LSD", "V.120 HSD",
	},
}

// highSpeedNames serves the commands and the capabilities of Table A-2.
var highSpeedNames = [32]string{
	"HSD off", "var-HSD", "H-MLP-62.4k", "H-MLP-64k", "H-MLP-128k", "H-MLP-192k", "H-MLP-256k",
	"H-MLP-320k", "H-MLP-384k", 13: "var-H-MLP", "H-MLP off", 17: "HSD-64k", "HSD-128k", "HSD-192k",
	"HSD-256k", "HSD-320k", "HSD-384k", "HSD-512k", "HSD-768k", "HSD-1152k", "HSD-1536k",
}

// String returns the code's name in the standard, or its number if it has none.
func (c Code) String() string {
	if t := names[c.attribute()]; t != nil && t[c.value()] != "" {
		return t[c.value()]
	}
	switch c.table() {
	case 0:
		return "none"
	case tableH230:
		return "H.230 " + c.Number()
	case 19 << 8:
		return fmt.Sprintf("SBE number %d", byte(c))
	case 20 << 8:
		return fmt.Sprintf("SBE character 0x%02X", byte(c))
	}
	return "reserved " + c.Number()
}

// Number returns the code as the standard writes it, such as "(111)[16] (001)[10]".
func (c Code) Number() string {
	s := fmt.Sprintf("(%03b)[%d]", byte(c)>>5, c.value())
	if c.table() != tableMain {
		s = fmt.Sprintf("(111)[%d] %s", uint16(c>>8), s)
	}
	return s
}
