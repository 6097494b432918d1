# make          builds bin/j52enc and bin/j52dec, with sound cards if PortAudio is installed
# make test     runs the tests, having installed the outside programs that they use
# The other targets are described in docs/architecture.md.

GO ?= go
TAGS ?= $(shell pkg-config --exists portaudio-2.0 2>/dev/null && [ "$$($(GO) env CGO_ENABLED)" = 1 ] && echo portaudio)
FUZZTIME ?= 3m
ROUNDS ?= 2
SEED ?= 1
SOAK ?= 168h
LINT_VERSION := v2.15.0
LINT := $(shell $(GO) env GOPATH)/bin/golangci-lint-$(LINT_VERSION)
# The packages with goroutines. The coders and state machines have none.
CONCURRENT := $(addprefix ./,internal/audio/soundcard internal/station internal/station/datapipe internal/audio/feed internal/control/journal internal/control/monitor internal/audio/output \
	internal/audio/source internal/audio/spool internal/audio/webstream internal/network/netem internal/network/rtpline internal/session/rtpcall \
	isdn/aal2 isdn/impair isdn/internal/card isdn/internal/pcap isdn/sip isdn/udp)

.PHONY: build deps test test-race test-release test-interop test-cards test-arm64 linter lint docs bench bench-cards quality fuzz soak dist clean

build:
	$(GO) build -tags '$(TAGS)' -o bin/ ./cmd/...

deps:
	@scripts/install-test-tools

test: deps
	$(GO) test -tags '$(TAGS)' -parallel 4 ./...

test-race:
	$(GO) test -race -short -vet=off -tags '$(TAGS)' $(CONCURRENT)
	$(GO) test -race -vet=off -tags '$(TAGS)' -parallel 4 ./internal/test/e2e -run 'BothDirections|Backup|KeepsToTheCall|Fallback|Demo'

# Run in the package's folder, where go test caches nothing and shows why it skips.
test-release:
	$(GO) test -C internal/test/release -tags release -parallel 4 $(ARGS)

# Other people's programs, as Debian names them.
INTEROP += baresip-core
INTEROP += gstreamer1.0-tools gstreamer1.0-plugins-base gstreamer1.0-plugins-good
INTEROP += kamailio kamailio-tls-modules

test-interop:
	@scripts/install-test-tools $(INTEROP)
	$(GO) test -C internal/test/interop -tags interop -parallel 4 $(ARGS)

test-cards:
	internal/test/cardbed/run

# The packages with NEON kernels, and then the commands, under emulation.
test-arm64:
	@scripts/install-test-tools qemu-user-static
	GOARCH=arm64 CGO_ENABLED=0 $(GO) test -short -vet=asmdecl -exec qemu-aarch64-static ./mpegaudio/... ./internal/audio/pcm ./internal/audio/resample
	GO='$(GO)' scripts/try-arm64

$(LINT):
	mkdir -p $(dir $(LINT))
	d=$$(mktemp -d) && GOBIN=$$d $(GO) install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINT_VERSION) && mv $$d/golangci-lint $@ && rmdir $$d

linter: $(LINT)

lint: $(LINT)
	$(LINT) run ./...

bench:
	$(GO) run ./internal/tools/bench $(ARGS)

bench-cards:
	$(GO) test -tags portaudio -timeout 0 -bench . -benchtime 1x ./internal/test/cardlink $(ARGS)

soak: deps
	$(GO) test -v -timeout 0 -tags '$(TAGS)' ./internal/test/e2e -run Mishaps -mishaps $(ROUNDS) -seed $(SEED)
	$(GO) test -v -timeout 0 ./internal/station -run Soak -soak $(SOAK)

fuzz:
	scripts/fuzz $(FUZZTIME)

docs:
	$(GO) run ./internal/tools/manual > docs/flags.md

dist:
	packaging/build

quality:
	$(GO) run ./internal/tools/quality $(if $(METER),-meter '$(METER)') $(if $(METER2),-meter '$(METER2)') $(ARGS)

clean:
	rm -rf bin dist
