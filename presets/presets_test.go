package presets

import (
	"bytes"
	"reflect"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

type options struct {
	Line    string `toml:"line"`
	KeyFile string `toml:"key-file"`
}

const sample = `line = "udp://127.0.0.1:5252"
bitrate = 112

[[presets]]
name = "stereo-2b"
description = "Zürich"
layer = 3

[[phonebook]]
name = "Studio"
line = "udp://127.0.0.1:1"
preset = "talkback"
`

func TestFilesAsEditorsSaveThem(t *testing.T) {
	var wantOptions options
	want, err := Parse([]byte(sample), &wantOptions)
	if err != nil || *want.Bitrate != 112 || want.Presets[0].Description != "Zürich" || wantOptions.Line == "" {
		t.Fatalf("%+v, %v", want, err)
	}
	crlf := strings.ReplaceAll(sample, "\n", "\r\n")
	utf16 := func(order unicode.Endianness, bom unicode.BOMPolicy) string {
		s, _ := unicode.UTF16(order, bom).NewEncoder().String(crlf)
		return s
	}
	for name, text := range map[string]string{
		"BOM": "\uFEFF" + sample, "CRLF": crlf, "CR": strings.ReplaceAll(sample, "\n", "\r"), "Ctrl-Z": crlf + "\x1a",
		"UTF-16LE": utf16(unicode.LittleEndian, unicode.UseBOM), "UTF-16BE": utf16(unicode.BigEndian, unicode.UseBOM),
		"bare UTF-16LE": utf16(unicode.LittleEndian, unicode.IgnoreBOM), "bare UTF-16BE": utf16(unicode.BigEndian, unicode.IgnoreBOM),
	} {
		var o options
		if got, err := Parse([]byte(text), &o); err != nil || !reflect.DeepEqual(got, want) || o != wantOptions {
			t.Errorf("%s: %+v, %v", name, got, err)
		}
	}
}

func TestMistakes(t *testing.T) {
	for text, want := range map[string]string{
		"\n\nlayr = 3":                                 `line 3: unknown key "layr" (did you mean "layer"?)`,
		"key_file = 'k'":                               `line 1: unknown key "key_file" (did you mean "key-file"?)`,
		"[[presets]]\nname='a'\nfce = 1":               `line 3: unknown key "presets.fce" (did you mean "fec"?)`,
		"[[presets]]\nname='a'\nkey-file = 'k'":        "belongs at the top",
		"[[phonbook]]\nname='a'":                       `line 1: unknown key "phonbook" (did you mean "phonebook"?)`,
		"layer = '3'":                                  "whole number, without quotes",
		"line = 5":                                     "text, in quotes",
		"[[preset]]\nname='a'":                         "under [[presets]]",
		"[presets.a]\nlayer=2":                         "under [[presets]]",
		"line = “x”":                                   "plain quotes",
		`line = "C:\audio"`:                            "single quotes",
		"fec =\u00a01":                                 "no-break space",
		"fec = 4":                                      "fec 4 is not possible: use 0, 1, 2 or 3",
		"coding = ['opus', 'aac']":                     `coding "aac" is not possible`,
		"coding = 'l16,l16'":                           "names l16 twice",
		"coding = [\n'opus',\n]\nlayre = 2":            "line 4",
		"bitrate = nan":                                "bitrate NaN",
		"preset = 'stl6b'":                             `did you mean "stl-6b"`,
		"[[presets]]\nlayer = 2":                       "has no name",
		"[[presets]]\nname='a'\n[[presets]]\nname='a'": "two of",
		"[[phonebook]]\nname='a'":                      "needs a line",
		"[[programmes]]\nname='a'\nmode='quad'":        `[[programmes]] "a": mode "quad"`,
		"version = 2\nnew = 1":                         "version 2",
		"\n# Z\xfcrich":                                "line 2 is in an old code page",
		strings.Repeat("#", MaxFileSize+1):             "1 MiB",
	} {
		if _, err := Parse([]byte(text), &options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q: %v; want %s", text, err, want)
		}
	}
}

func TestOwnPresetReplacesBuiltIn(t *testing.T) {
	f, err := Parse([]byte(sample), &options{})
	if err != nil {
		t.Fatal(err)
	}
	if p, err := f.Find("stereo-2b"); err != nil || *p.Layer != 3 || len(f.All()) != len((*File)(nil).All()) {
		t.Errorf("%+v, %v", p, err)
	}
}

// A field added to Settings and forgotten in Over would be dropped in silence.
func TestOverCoversEveryField(t *testing.T) {
	var full Settings
	for _, v := range reflect.ValueOf(&full).Elem().Fields() {
		if v.Kind() == reflect.String {
			v.SetString("x")
		} else {
			v.Set(reflect.New(v.Type().Elem()))
		}
	}
	if (Settings{}).Over(full) != full || full.Over(Settings{}) != full {
		t.Error("Over drops a field")
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(sample))
	f.Add(builtIn)
	f.Fuzz(func(t *testing.T, data []byte) {
		before := bytes.Clone(data)
		file, err := Parse(data, &options{})
		if err == nil && file.Check() != nil || !bytes.Equal(data, before) {
			t.Error("Parse passed bad settings or changed its input")
		}
	})
}

func TestCodingIsTextOrAnArray(t *testing.T) {
	for _, value := range []string{`"opus,g722"`, `["opus", 'g722']`, "[\n  'opus', # [best]\n  'g722',\n]"} {
		text := "coding = " + value + "\n[[presets]]\nname = 'a'\ncoding=" + value + " # note\n"
		f, err := Parse([]byte(text), &struct{}{})
		if err != nil || f.Coding != "opus,g722" || f.Presets[0].Coding != f.Coding {
			t.Errorf("%s: %+v, %v", value, f, err)
		}
	}
	f, err := Parse([]byte(`presets = [{name = "a", coding = ["l24", "l16"]}, {name = "b", coding = ["opus"]}]`), &struct{}{})
	if err != nil || f.Presets[0].Coding != "l24,l16" || f.Presets[1].Coding != "opus" {
		t.Errorf("inline tables: %+v, %v", f, err)
	}
}
