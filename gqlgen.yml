schema:
  - web-schema/*.graphqls

exec:
  package: generated
  filename: graph/generated/exec_gen.go

model:
  package: generated
  filename: graph/generated/models_gen.go

resolver:
  package: graph
  layout: follow-schema
  dir: graph
  filename_template: "{name}.resolvers.go"
  omit_template_comment: true

omit_gqlgen_version_in_file_notice: true
omit_root_models: true
skip_mod_tidy: true

directives:
  # One middleware enforces it, so that it also sees the fields that lack it.
  access: { skip_runtime: true }

models:
  ID:
    model: [github.com/99designs/gqlgen/graphql.ID, tollgate/graph/scalar.ID]
  Int:
    model: [github.com/99designs/gqlgen/graphql.Int, github.com/99designs/gqlgen/graphql.Int32]
  Int64: { model: github.com/99designs/gqlgen/graphql.Int64 }
  Money: { model: tollgate/graph/scalar.Money }
  Time: { model: tollgate/graph/scalar.Time }
  Role: { model: github.com/99designs/gqlgen/graphql.String }

  User: { model: tollgate/internal/account.User }
  Plan: { model: tollgate/internal/account.Plan }
  CreateUserInput: { model: tollgate/internal/account.NewUser }
  Key: { model: tollgate/internal/account.Key }
  IssuedKey: { model: tollgate/internal/account.IssuedKey }
  KeyKind: { model: tollgate/internal/account.KeyKind }
  SpendPeriod: { model: tollgate/internal/account.SpendPeriod }
  RateLimitDefault: { model: tollgate/internal/account.RateLimitDefault }
  RateLimitDefaultInput: { model: tollgate/internal/account.RateLimitDefault }
  UpdateKeyInput:
    fields:
      rpm: { omittable: true }
      spendLimit: { omittable: true }
      models: { omittable: true }

  Wallet: { model: tollgate/internal/ledger.Wallet }
  UsageConnection: { model: tollgate/internal/ledger.UsagePage }
  UsageRecord: { model: tollgate/internal/ledger.UsageRecord }
  PageInfo: { model: tollgate/internal/ledger.PageInfo }
  KeySource: { model: tollgate/internal/ledger.KeySource }
  RequestOutcome: { model: tollgate/internal/ledger.Outcome }

  Model: { model: tollgate/internal/catalog.Model }
  ModelInput: { model: tollgate/internal/catalog.Definition }
  Capability: { model: tollgate/internal/catalog.Capability }
  CapField: { model: tollgate/internal/catalog.CapField }
  Price: { model: tollgate/internal/catalog.Price }
  PriceInput: { model: tollgate/internal/catalog.Price }
  LongContext: { model: tollgate/internal/catalog.LongContext }
  LongContextInput: { model: tollgate/internal/catalog.LongContext }
  Route: { model: tollgate/internal/catalog.Route }
  RouteInput: { model: tollgate/internal/catalog.Route }
  Provider:
    model: tollgate/internal/provider.Provider
    fields:
      apiBase: { fieldName: Base }
  ProviderKind: { model: tollgate/internal/provider.Kind }
  ProviderInput: { model: tollgate/internal/catalog.ProviderInput }
