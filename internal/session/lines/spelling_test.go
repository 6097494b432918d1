package lines

import "testing"

func TestSpell(t *testing.T) {
	for given, want := range map[string]string{
		"UDP://Host:1": "udp://Host:1", "SIP:Al@Host": "sip:Al@Host", "File:X": "file:X",
		"studio:5000": "udp://studio:5000", "127.0.0.1:9": "udp://127.0.0.1:9", ":5252": "udp://:5252", "[::1]:5252": "udp://[::1]:5252",
		"udp://studio/?via=wwan0": "udp://studio:5252?via=wwan0", "studio:5000?via=::1": "udp://studio:5000?via=::1",
		"udp://studio": "udp://studio:5252", "udp://127.0.0.1/": "udp://127.0.0.1:5252", "udp://[::1]": "udp://[::1]:5252", "udp://::1": "udp://[::1]:5252",
	} {
		if got := Spell(given); got != want {
			t.Errorf("%s is %s, want %s", given, got, want)
		}
	}
	for _, spec := range []string{"", "udp", "udp://", "udp://5252", "udp://[::1]:7", "dhadi:1", "dahdi:1024", "x.line", "tcp://host:5252", "al@host:5060"} {
		if got := Spell(spec); got != spec {
			t.Errorf("%s became %s", spec, got)
		}
	}
}
