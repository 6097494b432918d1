package lines

import (
	"reflect"
	"strings"
	"testing"

	"github.com/j52/j52/internal/usage"
	"github.com/j52/j52/isdn/udp"
)

func TestWays(t *testing.T) {
	got, err := udpWays(Config{
		Dials: true, Spec: "udp://a:1/?via=wwan0&version=2",
		Paths: []string{"udp://b:2", "udp://[::1]:3?via=[fe80::1%eth0]", "udp://c:4?via=Ethernet 2"},
	})
	want := ways{udp.Path{Address: "a:1", Via: "wwan0"}, []udp.Path{{Address: "b:2"}, {Address: "[::1]:3", Via: "fe80::1%eth0"}, {Address: "c:4", Via: "Ethernet 2"}}, 2}
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("%+v, %v", got, err)
	}
	if got, err := udpWays(Config{Spec: "udp://:1?version=1"}); err != nil || got.version != 1 {
		t.Errorf("a listener: %+v, %v", got, err)
	}
}

func TestMistakesInWays(t *testing.T) {
	for line, want := range map[string]string{
		"udp://a:1?via=":                        "via must be one interface",
		"udp://a:1?via=a,b":                     "via must be one interface",
		"udp://a:1?via=10.0.0.1:5":              "with no port",
		"udp://a:1?via=10.0.0.256":              "via must be",
		"udp://a:1?via=0.0.0.0":                 "via must be",
		"udp://a:1?iface=x":                     "the options are version, via",
		"udp://a:1?version=3":                   "version must be one of 1, 2",
		"udp://a:1 udp://b:1?version=1":         `no option "version"`,
		"udp://a:1?version=1 udp://b:1":         "has one path",
		"udp://a:1 wwan1":                       "another way to the same listener",
		"udp://a:1 udp://b:x":                   "needs a host and a port",
		"aal2://a:1 udp://b:1":                  "use --backup",
		"udp://a:1 udp://b udp:c udp:d udp://e": "up to 3 further paths, not 4",
	} {
		names := strings.Fields(line)
		if err := (Config{Dials: true, Spec: names[0], Paths: names[1:]}).Check(); !usage.Is(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v, want %s", line, err, want)
		}
	}
	if err := (Config{Spec: "udp://:1?via=eth0"}).Check(); !usage.Is(err) || !strings.Contains(err.Error(), "for the end that calls") {
		t.Errorf("a listener: %v", err)
	}
}
