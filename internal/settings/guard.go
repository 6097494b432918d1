package settings

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"os"
	"strings"

	"github.com/j52/j52/internal/usage"
)

// ReadSmall reads no more than limit octets of a file.
func ReadSmall(path string, limit int64) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	return io.ReadAll(io.LimitReader(f, limit))
}

// readKey reads a secret. One typed into an editor is the same key on every
// system, whatever mark and line end the editor added.
func readKey(path string) ([]byte, error) {
	const shortest, longest = 16, 4096
	if path == "" {
		return nil, nil
	}
	data, err := ReadSmall(path, longest+1)
	if err != nil {
		return nil, err
	}
	key := bytes.TrimSpace(bytes.TrimPrefix(data, []byte("\uFEFF")))
	switch {
	case bytes.HasPrefix(data, []byte{0xFF, 0xFE}) && bytes.Count(data, []byte{0}) > len(data)/3:
		err = errors.New("is in UTF-16: save it as UTF-8")
	case len(key) < shortest || len(data) > longest:
		err = fmt.Errorf("must hold %d to %d characters: make one with 'head -c 32 /dev/urandom | base64'", shortest, longest)
	default:
		return key, nil
	}
	return nil, usage.Errorf("the key file %s %w", path, err)
}

func parseAllow(entries []string) (nets []netip.Prefix, err error) {
	for _, entry := range entries {
		for text := range strings.SplitSeq(entry, ",") {
			text = strings.TrimSpace(text)
			p, err := netip.ParsePrefix(text)
			if a, bad := netip.ParseAddr(text); bad == nil {
				p, err = a.Unmap().Prefix(a.Unmap().BitLen())
			}
			if err != nil {
				return nil, usage.Errorf("--allow %q is no address or network: write it like 192.0.2.7 or 192.0.2.0/24", text)
			}
			nets = append(nets, p.Masked())
		}
	}
	return nets, nil
}
