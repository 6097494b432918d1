version: "2"

run:
  build-tags: [portaudio, cardbed, release]

formatters:
  enable: [gofmt]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0

linters:
  default: standard
  enable: [bodyclose, copyloopvar, depguard, errorlint, nolintlint, predeclared, revive, unconvert, unparam, wastedassign]
  exclusions:
    presets: [std-error-handling]
  settings:
    revive:
      rules:
        - name: exported
        - name: package-comments
        - name: context-as-argument
        - name: error-return
        - name: indent-error-flow
        - name: receiver-naming
    # Imports point downward only: see docs/architecture.md.
    depguard:
      rules:
        mpegaudio:
          list-mode: strict
          files: ["**/mpegaudio/**", "!$test"]
          allow: [$gostd, github.com/j52/j52/mpegaudio, golang.org/x/sys/cpu]
        rsfec:
          list-mode: strict
          files: ["**/rsfec/**", "!$test"]
          allow: [$gostd, golang.org/x/sys/cpu]
        h221:
          list-mode: strict
          files: ["**/h221/**", "!$test"]
          allow: [$gostd, github.com/j52/j52/h221]
        no-io:
          files: ["**/mpegaudio/**", "**/rsfec/**", "**/h221/**", "**/q921/**", "**/q931/**", "**/internal/session/fit/**", "**/internal/session/terminal/**", "**/internal/programme/**", "!$test"]
          deny:
            - {pkg: os, desc: coders and state machines do no I/O}
            - {pkg: net, desc: coders and state machines do no I/O}
        isdn:
          list-mode: lax
          files: ["**/isdn/**", "!$test"]
          allow: [github.com/j52/j52/isdn, github.com/j52/j52/internal/standard/g711]
          deny:
            - {pkg: github.com/j52/j52, desc: a line knows nothing of what it carries}
        edges:
          files: ["**/tui/**", "**/presets/**", "!$test"]
          deny:
            - {pkg: github.com/j52/j52/internal/station, desc: the station drives the screen and reads the presets}
            - {pkg: github.com/j52/j52/isdn, desc: the screen and the presets touch no line}
        commands:
          files: ["**/internal/**", "!**/internal/cli/**", "!**/internal/tools/**", "!$test"]
          deny:
            - {pkg: github.com/j52/j52/internal/cli, desc: only the commands use the command line}
