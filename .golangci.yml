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
      rules:
        lattigo:
          files: [$all, "!**/he/bfv/**"]
          deny:
            - pkg: github.com/tuneinsight/lattigo
              desc: only he/bfv imports Lattigo
        backends:
          files: ["**/protocol/**", "**/baselines/**", "!$test"]
          deny:
            - pkg: github.com/pprc-go/pprc/he/
              desc: protocols are written on package he and know no backend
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
