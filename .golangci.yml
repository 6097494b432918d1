version: "2"

run:
  build-tags: [portaudio, cardbed, release, interop]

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
          files: ["**/mpegaudio/**", "**/rsfec/**", "**/h221/**", "**/q921/**", "**/q931/**", "**/internal/coding/**", "**/internal/session/fit/**", "**/internal/session/terminal/**", "**/internal/session/circuit/**", "**/internal/session/j52call/**", "!$test"]
          deny:
            - {pkg: os, desc: coders and state machines do no I/O}
            - {pkg: net, desc: coders and state machines do no I/O}
        # Each floor lists what it may import of this module, from the lowest up.
        ground:
          list-mode: lax
          files: ["**/internal/standard/**", "**/internal/usage/**", "**/internal/dated/**", "**/internal/control/*.go", "**/presets/**", "!$test"]
          deny:
            - {pkg: github.com/j52/j52, desc: these import nothing of the project}
        audio:
          list-mode: lax
          files: ["**/internal/audio/**", "!**/pcmtest/**", "!**/cardtest/**", "!$test"]
          allow:
            - github.com/j52/j52/internal/audio
            - github.com/j52/j52/internal/dated
            - github.com/j52/j52/internal/standard
            - github.com/j52/j52/internal/usage
            - github.com/j52/j52/mpegaudio
          deny:
            - {pkg: github.com/j52/j52, desc: audio knows nothing of calls or lines}
        coding:
          list-mode: lax
          files: ["**/internal/coding/**", "!$test"]
          allow:
            - github.com/j52/j52/internal/audio/level
            - github.com/j52/j52/internal/audio/mpegdec
            - github.com/j52/j52/internal/audio/pcm
            - github.com/j52/j52/internal/audio/resample
            - github.com/j52/j52/internal/coding
            - github.com/j52/j52/internal/standard
            - github.com/j52/j52/mpegaudio
          deny:
            - {pkg: github.com/j52/j52, desc: a coding knows nothing of lines or files}
        network:
          list-mode: lax
          files: ["**/internal/network/**", "!$test"]
          allow:
            - github.com/j52/j52/internal/network
            - github.com/j52/j52/isdn$
          deny:
            - {pkg: github.com/j52/j52, desc: the transport knows no kind of line}
        isdn:
          list-mode: lax
          files: ["**/isdn/**", "!$test"]
          allow:
            - github.com/j52/j52/internal/network
            - github.com/j52/j52/internal/standard
            - github.com/j52/j52/isdn
          deny:
            - {pkg: github.com/j52/j52, desc: a line knows nothing of what it carries}
        session:
          list-mode: lax
          files: ["**/internal/session/**", "!$test"]
          allow:
            - github.com/j52/j52/h221
            - github.com/j52/j52/internal/audio/mpegdec
            - github.com/j52/j52/internal/audio/pcm
            - github.com/j52/j52/internal/coding
            - github.com/j52/j52/internal/control$
            - github.com/j52/j52/internal/network
            - github.com/j52/j52/internal/session
            - github.com/j52/j52/internal/standard
            - github.com/j52/j52/internal/usage
            - github.com/j52/j52/isdn
            - github.com/j52/j52/mpegaudio
            - github.com/j52/j52/rsfec
          deny:
            - {pkg: github.com/j52/j52, desc: a session knows nothing of sound cards or of who is on air}
        settings:
          list-mode: lax
          files: ["**/internal/settings/**", "!$test"]
          allow:
            - github.com/j52/j52/internal/audio
            - github.com/j52/j52/internal/coding
            - github.com/j52/j52/internal/session
            - github.com/j52/j52/internal/usage
            - github.com/j52/j52/isdn
            - github.com/j52/j52/mpegaudio
            - github.com/j52/j52/presets
            - github.com/j52/j52/rsfec
          deny:
            - {pkg: github.com/j52/j52, desc: settings come before the station}
        station:
          list-mode: lax
          files: ["**/internal/station/**", "!$test"]
          allow:
            - github.com/j52/j52/internal/audio
            - github.com/j52/j52/internal/coding
            - github.com/j52/j52/internal/control$
            - github.com/j52/j52/internal/dated
            - github.com/j52/j52/internal/network/media$
            - github.com/j52/j52/internal/network/transport$
            - github.com/j52/j52/internal/session
            - github.com/j52/j52/internal/settings
            - github.com/j52/j52/internal/station
            - github.com/j52/j52/internal/usage
            - github.com/j52/j52/isdn$
            - github.com/j52/j52/mpegaudio
          deny:
            - {pkg: github.com/j52/j52, desc: the station is below those who watch it}
        views:
          list-mode: lax
          files: ["**/tui/**", "**/internal/control/*/**", "!$test"]
          allow:
            - github.com/j52/j52/internal/control
            - github.com/j52/j52/tui
          deny:
            - {pkg: github.com/j52/j52, desc: a view has only the Snapshot and the Command}
        commands:
          files: ["$all", "!**/cmd/**", "!**/internal/cli/**", "!**/internal/tools/**", "!$test"]
          deny:
            - {pkg: github.com/j52/j52/internal/cli, desc: only the commands use the command line}
