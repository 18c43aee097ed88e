version: "2"

run:
  tests: true

linters:
  default: standard
  enable:
    - copyloopvar
    - depguard
    - errorlint
    - gocritic
    - nolintlint
    - revive
    - unconvert
    - unparam
    - usetesting
  settings:
    depguard:
      # Imports run one way. The rules for layers go from the bottom up, and bind all code but tests. Each denies
      # the whole module and then allows what lies below: in lax mode the longer prefix wins, and other modules
      # are free. A final $ means that package alone, without the ones under it.
      rules:
        base:
          list-mode: lax
          files: ["${base-path}/internal/base/**", "!$test"]
          deny: &module
            - pkg: github.com/pprc-go/pprc
              desc: imports run one way, down the layers in .golangci.yml
          allow:
            - github.com/pprc-go/pprc/internal/base/
        he:
          list-mode: lax
          files: ["${base-path}/he/*.go", "!$test"]
          deny: *module
          allow:
            - github.com/pprc-go/pprc/internal/base/
        backends:
          list-mode: lax
          files: ["${base-path}/he/*/**", "!$test"]
          deny: *module
          allow:
            - github.com/pprc-go/pprc/internal/base/
            - github.com/pprc-go/pprc/he
            - github.com/pprc-go/pprc/internal/settings/protection # for hetest; it imports only he
        protocol:
          list-mode: lax
          files: ["${base-path}/protocol/**", "!$test"]
          deny: *module
          allow:
            - github.com/pprc-go/pprc/internal/base/
            - github.com/pprc-go/pprc/he$
            - github.com/pprc-go/pprc/protocol
        geo:
          list-mode: lax
          files: ["${base-path}/internal/geo/**", "!$test"]
          deny: *module
          allow:
            - github.com/pprc-go/pprc/internal/base/
            - github.com/pprc-go/pprc/he$
            - github.com/pprc-go/pprc/protocol
            - github.com/pprc-go/pprc/internal/geo/
        input:
          list-mode: lax
          files: ["${base-path}/internal/input/**", "!$test"]
          deny: *module
          allow:
            - github.com/pprc-go/pprc/internal/base/
            - github.com/pprc-go/pprc/he$
            - github.com/pprc-go/pprc/protocol
            - github.com/pprc-go/pprc/internal/geo/
            - github.com/pprc-go/pprc/internal/input/
        settings:
          list-mode: lax
          files: ["${base-path}/internal/settings/**", "!$test"]
          deny: *module
          allow:
            - github.com/pprc-go/pprc/internal/base/
            - github.com/pprc-go/pprc/he$
            - github.com/pprc-go/pprc/he/schemes
            - github.com/pprc-go/pprc/protocol
            - github.com/pprc-go/pprc/internal/settings
        question:
          list-mode: lax
          files: ["${base-path}/internal/question/**", "!$test"]
          deny: *module
          allow:
            - github.com/pprc-go/pprc/internal/base/
            - github.com/pprc-go/pprc/he$
            - github.com/pprc-go/pprc/protocol
            - github.com/pprc-go/pprc/internal/geo/
            - github.com/pprc-go/pprc/internal/settings
        net:
          list-mode: lax
          files: ["${base-path}/internal/net/**", "!${base-path}/internal/net/loader/**", "!$test"]
          deny: *module
          allow:
            - github.com/pprc-go/pprc/internal/base/
            - github.com/pprc-go/pprc/he$
            - github.com/pprc-go/pprc/protocol
            - github.com/pprc-go/pprc/internal/geo/
            - github.com/pprc-go/pprc/internal/settings
            - github.com/pprc-go/pprc/internal/question
            - github.com/pprc-go/pprc/internal/net/
        loader:
          list-mode: lax
          files: ["${base-path}/internal/net/loader/**", "!$test"]
          deny: *module
          allow:
            - github.com/pprc-go/pprc/internal/base/
            - github.com/pprc-go/pprc/protocol
            - github.com/pprc-go/pprc/internal/input/
            - github.com/pprc-go/pprc/internal/settings
            - github.com/pprc-go/pprc/internal/question
            - github.com/pprc-go/pprc/internal/net/
        root:
          list-mode: lax
          files: ["${base-path}/*.go", "!$test"]
          deny: *module
          allow:
            - github.com/pprc-go/pprc/internal/base/
            - github.com/pprc-go/pprc/he$
            - github.com/pprc-go/pprc/he/schemes
            - github.com/pprc-go/pprc/protocol
            - github.com/pprc-go/pprc/internal/geo/
            - github.com/pprc-go/pprc/internal/input/
            - github.com/pprc-go/pprc/internal/settings
            - github.com/pprc-go/pprc/internal/question
            - github.com/pprc-go/pprc/internal/net/
        study:
          list-mode: lax
          files: ["${base-path}/internal/study/**", "!$test"]
          deny: *module
          allow:
            - github.com/pprc-go/pprc/internal/base/
            - github.com/pprc-go/pprc/he$
            - github.com/pprc-go/pprc/he/schemes
            - github.com/pprc-go/pprc/protocol
            - github.com/pprc-go/pprc/internal/study/
        baselines:
          list-mode: lax
          files: ["${base-path}/baselines/**", "!$test"]
          deny: *module
          allow:
            - github.com/pprc-go/pprc/internal/base/
            - github.com/pprc-go/pprc/he$
            - github.com/pprc-go/pprc/protocol
            - github.com/pprc-go/pprc/internal/study/sketches
            - github.com/pprc-go/pprc/baselines
        below-cmd:
          files: [$all, "!${base-path}/cmd/**", "!${base-path}/examples/**", "!$test"]
          deny:
            - pkg: github.com/pprc-go/pprc/cmd/
              desc: the command is the top layer
            - pkg: github.com/pprc-go/pprc/examples/
              desc: examples are programs
        examples:
          files: ["${base-path}/examples/**", "!$test"]
          deny:
            - pkg: github.com/pprc-go/pprc/internal/
              desc: an example must build outside this module
        test-helpers:
          files: [$all, "!$test", "!${base-path}/internal/testing/**", "!${base-path}/he/hetest/**"]
          deny:
            - pkg: github.com/pprc-go/pprc/internal/testing/
              desc: only tests import it
            - pkg: github.com/pprc-go/pprc/he/hetest
              desc: only tests import it
            - pkg: github.com/stretchr/testify
              desc: only tests import it
        lattigo:
          files: [$all, "!${base-path}/he/bfv/**", "!${base-path}/he/stock/**"]
          deny:
            - pkg: github.com/tuneinsight/lattigo
              desc: only he/bfv and he/stock import Lattigo
        cobra:
          files: [$all, "!${base-path}/cmd/**"]
          deny:
            - pkg: github.com/spf13/cobra
              desc: only cmd knows commands and flags
            - pkg: github.com/spf13/pflag
              desc: only cmd knows commands and flags
    nolintlint:
      require-explanation: true
      require-specific: true
    revive:
      rules:
        - name: context-as-argument
          arguments:
            - allowTypesBefore: "*testing.T,*testing.B,testing.TB"
        - name: error-naming
        - name: error-return
        - name: error-strings
        - name: exported
        - name: indent-error-flow
        - name: package-comments
        - name: receiver-naming
        - name: unreachable-code
        - name: var-naming

formatters:
  enable:
    - gofmt

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
