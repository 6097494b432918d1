# make          builds bin/j52enc and bin/j52dec, with sound cards if PortAudio is installed
# make test     runs the tests, having installed the outside programs that they use
# The other targets are described in docs/architecture.md.

GO ?= go
TAGS ?= $(shell pkg-config --exists portaudio-2.0 2>/dev/null && [ "$$($(GO) env CGO_ENABLED)" = 1 ] && echo portaudio)
FUZZTIME ?= 3m
LINT_VERSION := v2.15.0
LINT := $(shell $(GO) env GOPATH)/bin/golangci-lint-$(LINT_VERSION)

.PHONY: build deps test test-race test-cards lint docs bench quality fuzz soak dist clean

build:
	$(GO) build -tags '$(TAGS)' -o bin/ ./cmd/...

deps:
	@scripts/install-test-tools

test: deps
	$(GO) test -tags '$(TAGS)' ./...

test-race:
	$(GO) test -race -short -tags '$(TAGS)' $$(scripts/concurrent-packages)

test-cards:
	internal/cardbed/run

$(LINT):
	mkdir -p $(dir $(LINT))
	d=$$(mktemp -d) && GOBIN=$$d $(GO) install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINT_VERSION) && mv $$d/golangci-lint $@ && rmdir $$d

lint: $(LINT)
	$(LINT) run ./...

bench:
	$(GO) run ./internal/tools/bench $(ARGS)

soak:
	$(GO) test -v -timeout 0 ./internal/simlink -soak 168h

fuzz:
	scripts/fuzz $(FUZZTIME)

docs:
	$(GO) run ./internal/tools/manual > docs/flags.md

dist:
	packaging/build

quality:
	$(if $(METER),,$(error give the PEAQ meter's command: make quality METER=peaq))
	$(GO) run ./internal/tools/quality -meter '$(METER)' $(ARGS)

clean:
	rm -rf bin dist
