package card

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/j52/j52/isdn"
)

// untouchable has no Open, so a test that reaches for a device panics.
var untouchable = Driver{Scheme: "card", First: 1, Last: 128, ErrSpec: errTestSpec}

func TestSpecs(t *testing.T) {
	for spec, want := range map[string]string{
		"1/5551234":                         "[1] [5551234] [] 2",
		"//3,1-2/+44 (0)20 7946-0000,*31#5": "[3 1 2] [+442079460000 *31#5] [] 2",
		"1/(212) 555.0100?switch=NI2&":      "[1] [2125550100] [] 2",
		"1/1?bearer=speech":                 "[1] [1] [] 1",
		"2?slots=17,1-3&buffer=0.1s":        "[2] [] [17 1 2 3] 0",
	} {
		c, err := parseSpec(untouchable, spec, Options{Call: true})
		if err != nil {
			t.Errorf("%s: %v", spec, err)
		} else if got := fmt.Sprint(c.spans, c.numbers, c.slots, c.channels); got != want {
			t.Errorf("%s: got %s, want %s", spec, got, want)
		}
	}
}

func TestAPercentSignStandsForItself(t *testing.T) {
	c, err := parseSpec(untouchable, "1?trace=a%20b%.pcap", Options{})
	if err != nil || c.trace != "a%20b%.pcap" {
		t.Errorf("%+v, %v", c, err)
	}
}

func TestMistakesNameWhatWouldWork(t *testing.T) {
	call, answer := Options{Call: true}, Options{}
	for _, c := range []struct {
		spec  string
		o     Options
		words string
	}{
		{"", call, "as in card:1/5551234"},
		{"5551234", call, "as in card:1/5551234"},
		{"0/1", call, "within 1-128"},
		{"1,1/1", call, "listed twice"},
		{"1-7/1", call, "at most 6 spans"},
		{"1", call, "add the number to dial"},
		{"1/555", answer, "card:1?number=555"},
		{"1/555x", call, "not a telephone number"},
		{"1/" + strings.Repeat("1", 33), call, "1 to 32 digits"},
		{"1/1,2,3,4,5,6,7", call, "at most 6 numbers"},
		{"1/1", Options{Call: true, Channels: 7}, "1 to 6 channels"},
		{"1/1", Options{Call: true, Channels: -1}, "1 to 6 channels"},
		{"1/1", Options{Call: true, Bearer: isdn.SpeechG722}, "bearer=speech"},
		{"1/1?allow=2", call, "the end that answers"},
		{"1?allow=", answer, "not a telephone number"},
		{"1?allow=1&allow=2", answer, "commas"},
		{"1?colour=red", answer, "the options are allow, bearer"},
		{"1?mode=p2p", answer, "ptp"},
		{"1?bearer=128k", answer, "64k, 56k"},
		{"1?buffer=30", answer, "20ms to 250ms"},
		{"1?buffer=1s", answer, "20ms to 250ms"},
		{"1?trace", answer, "trace=call.pcap"},
		{"1/1?bearer=h0", call, "DAHDI"},
		{"1?slots=1-6&bearer=h0", call, "DAHDI"},
		{"1?slots=0-3", call, "within 1-31"},
		{"1?slots=3-1", call, "rising range"},
		{"1/5?slots=1", call, "not dialled"},
		{"1,2?slots=1", call, "one span"},
		{"1?slots=1&switch=ni2", call, "no signalling"},
		{"1?slots=1&bearer=speech", call, "64k, 56k"},
		{"1?slots=1-3", Options{Channels: 2}, "3 time slots, but 2"},
	} {
		_, err := Open(untouchable, c.spec, c.o)
		if wantError(t, err, c.words); !errors.Is(err, errTestSpec) {
			t.Errorf("%q: %v is not ErrSpec", c.spec, err)
		}
	}
}

func TestAllowList(t *testing.T) {
	c, err := parseSpec(untouchable, "1?allow=020 7946 0000/020 7946 0001,0033123456,555*,1234", Options{})
	if err != nil {
		t.Fatal(err)
	}
	for caller, want := range map[string]bool{
		"2079460000": true, "02079460001": true, "+33123456": true, "5550000": true, "1234": true,
		"": false, "79460000": false, "+332079460000": false, "33123456": false, "991234": false, "12345": false, "+5550000": false,
	} {
		if c.allows(caller) != want {
			t.Errorf("allows(%q) is %v", caller, !want)
		}
	}
	for pair, want := range map[[2]string]bool{
		{"2079460000", "2079460001"}: true, {"5551", "5552"}: true, {"", ""}: true, {"1234", "01234"}: true,
		{"2079460000", "1234"}: false, {"1234", ""}: false, {"", "1234"}: false, {"", "0"}: false,
	} {
		if c.sameSite(pair[0], pair[1]) != want {
			t.Errorf("sameSite(%q) is %v", pair, !want)
		}
	}
}

func TestOwnNumber(t *testing.T) {
	c := config{own: []string{"02079460100"}}
	for called, want := range map[string][2]bool{ // while more digits may follow, and when complete
		"2079460100": {true, true}, "+442079460100": {true, true}, "0100": {true, true},
		"00": {false, true}, "": {false, true}, "01": {false, false}, "2079460101": {false, false},
	} {
		if got := [2]bool{c.owns(called, false), c.owns(called, true)}; got != want {
			t.Errorf("owns(%q) is %v", called, got)
		}
	}
}

func FuzzSpec(f *testing.F) {
	f.Add("1,2/555-1234,+44 1?switch=ni2&mode=ptp&number=1&trace=x", true, 2)
	f.Add("1?allow=1/2,3*&bearer=h0", false, 0)
	f.Add("1?slots=17,1-6&buffer=40ms", true, 7)
	f.Fuzz(func(t *testing.T, spec string, call bool, channels int) {
		driver := untouchable
		driver.Aligned = true
		c, err := parseSpec(driver, spec, Options{Call: call, Channels: channels})
		if err != nil {
			return
		}
		dials := call && c.slots == nil
		if len(c.spans) == 0 || len(c.slots) > maxSlot || dials != (len(c.numbers) > 0) || dials && (c.channels < 1 || c.channels > maxMultirate) {
			t.Errorf("accepted %+v", c)
		}
	})
}
