# gqlgen is pinned in go.mod, beside the runtime that it must match. The other
# tools stay out of go.mod, so that their dependencies do not steer ours.
SQLC_VERSION := v1.31.1
GOLANGCI_LINT_VERSION := v2.15.0

PACKAGES := ./...

TOOLS := $(CURDIR)/bin/tools
GRAPHIQL := web/playground/assets/graphiql.js
SQLC := $(TOOLS)/sqlc-$(SQLC_VERSION)/sqlc
GOLANGCI_LINT := $(TOOLS)/golangci-lint-$(GOLANGCI_LINT_VERSION)/golangci-lint

# Lint and tests share these flags, and so one build of the dependencies. The
# vendors' SDKs, which only tests use, take half as long without optimisation.
QUICK := -N -l -dwarf=false
CHECK_ENV = GOFLAGS="$$(go env GOFLAGS) -race '-gcflags=github.com/openai/...=$(QUICK)' '-gcflags=github.com/anthropics/...=$(QUICK)'"

.PHONY: build run test lint generate bench postgres

build: $(GRAPHIQL)
	go build -o bin/tollgate ./cmd/tollgate

run: build
	@scripts/ensure-postgres --unless-external
	@exec bin/tollgate serve

test: postgres $(GRAPHIQL)
	@[ -d ../shared ] || echo "SKIPPED: the tests of recorded replies and fixed names, which read ../shared."
	$(CHECK_ENV) scripts/empty-env go test -count=1 -p 1 -parallel 4 $(PACKAGES) $(TEST_FLAGS)

lint: $(GOLANGCI_LINT)
	$(CHECK_ENV) $(GOLANGCI_LINT) run

generate: $(SQLC)
	$(SQLC) generate
	go tool gqlgen generate

bench: build postgres
	go build -o bin/tollbench ./cmd/tollbench
	scripts/empty-env bin/tollbench -tollgate bin/tollgate $(BENCH_FLAGS)

postgres:
	@scripts/ensure-postgres

$(GRAPHIQL): scripts/fetch-playground
	scripts/fetch-playground

include $(wildcard make/*.mk)

# Without cgo, sqlc needs no C compiler and builds in far less time.
$(SQLC):
	CGO_ENABLED=0 GOBIN=$(@D) go install github.com/sqlc-dev/sqlc/cmd/sqlc@$(SQLC_VERSION)

$(GOLANGCI_LINT):
	GOBIN=$(@D) go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(GOLANGCI_LINT_VERSION)
