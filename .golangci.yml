version: "2"

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - errorlint
    - exhaustive
    - gocritic
    - misspell
    - nilerr
    - nolintlint
    - revive
    - sloglint
    - unconvert
    - unparam
    - usestdlibvars
  settings:
    exhaustive:
      default-signifies-exhaustive: true
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    presets:
      - std-error-handling
    rules:
      # gqlgen writes the resolvers' signatures, used or not, and without comments.
      - path: \.resolvers\.go$
        text: unused-parameter|should have comment

formatters:
  enable:
    - gofumpt
    - goimports
  settings:
    gofumpt:
      module-path: tollgate
    goimports:
      local-prefixes:
        - tollgate
  exclusions:
    paths:
      # gqlgen formats these again each time that it runs.
      - \.resolvers\.go$
