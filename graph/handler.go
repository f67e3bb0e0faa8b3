package graph

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io"
	"log/slog"
	"mime"
	"net/http"
	"time"

	"github.com/99designs/gqlgen/graphql"
	"github.com/99designs/gqlgen/graphql/handler"
	"github.com/99designs/gqlgen/graphql/handler/extension"
	"github.com/99designs/gqlgen/graphql/handler/transport"
	"github.com/vektah/gqlparser/v2/gqlerror"

	"tollgate/graph/generated"
	"tollgate/internal/account"
	"tollgate/internal/fault"
)

const (
	maxBodyBytes   = 1 << 20
	maxTokens      = 5_000
	maxComplexity  = 50_000 // fields, with those of a page counted once per row
	requestTimeout = 30 * time.Second
	// listCost is what a list of unknown length counts as, in rows.
	listCost = 100
)

type server struct {
	graphql         http.Handler
	accounts        *account.Service
	faults          faults
	databaseTimeout time.Duration
}

// NewHandler makes the handler of /graphql.
func NewHandler(resolver *Resolver, databaseTimeout time.Duration, logger *slog.Logger) http.Handler {
	config := generated.Config{Resolvers: resolver}
	config.Complexity.User.Usage = func(row, first int, _ *string) int { return listCost + row*min(max(first, 1), maxComplexity) }
	list := func(row int) int { return row * listCost }
	config.Complexity.User.APIKeys, config.Complexity.User.FriendKeys, config.Complexity.Query.Models = list, list, list
	schema := generated.NewExecutableSchema(config)

	s := &server{accounts: resolver.Accounts, faults: faults{logger}, databaseTimeout: databaseTimeout}
	executor := handler.New(schema)
	// Only POST with JSON, which no cross-site form can send.
	executor.AddTransport(transport.POST{})
	executor.Use(extension.Introspection{})
	executor.Use(extension.FixedComplexityLimit(maxComplexity))
	executor.SetParserTokenLimit(maxTokens)
	executor.AroundFields(policyOf(schema.Schema()).enforce)
	executor.AroundFields(s.faults.hide)
	executor.SetRecoverFunc(s.faults.recover)
	executor.SetErrorPresenter(present)
	s.graphql = executor
	return s
}

func (s *server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if mediaType, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); r.Method != http.MethodPost || mediaType != "application/json" {
		refuse(w, http.StatusBadRequest, fault.New(fault.Invalid, "Send a POST with \"Content-Type: application/json\"."))
		return
	}
	deadline := time.Now().Add(requestTimeout)
	_ = http.NewResponseController(w).SetReadDeadline(deadline) // fails only where there are no deadlines
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxBodyBytes))
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		refuse(w, http.StatusRequestEntityTooLarge, fault.New(fault.Invalid, "The request body is larger than %d MB.", maxBodyBytes>>20))
		return
	} else if err != nil || !json.Valid(body) || !bytes.HasPrefix(bytes.TrimSpace(body), []byte("{")) {
		refuse(w, http.StatusBadRequest, fault.New(fault.Invalid, "The request body is not a JSON object."))
		return
	}

	caller, refusal := s.authenticate(r)
	if refusal != nil {
		status := http.StatusOK // as for any other error of a well-formed request
		if refusal.Code == fault.Unavailable {
			status = http.StatusServiceUnavailable
		}
		refuse(w, status, refusal)
		return
	}
	ctx, cancel := context.WithDeadline(context.WithValue(r.Context(), callerKey{}, caller), deadline)
	defer cancel()
	r = r.WithContext(ctx)
	r.Body = io.NopCloser(bytes.NewReader(body))
	s.graphql.ServeHTTP(w, r)
}

func (s *server) authenticate(r *http.Request) (account.Caller, *fault.Error) {
	ctx, cancel := context.WithTimeout(r.Context(), s.databaseTimeout)
	defer cancel()
	caller, err := s.accounts.Authenticate(ctx, account.Bearer(r.Header.Get("Authorization")))
	if err != nil {
		return account.Caller{}, s.faults.of(err)
	}
	return caller, nil
}

func refuse(w http.ResponseWriter, status int, cause *fault.Error) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	// A client that is gone needs no error.
	_ = json.NewEncoder(w).Encode(graphql.Response{Errors: gqlerror.List{describe(&gqlerror.Error{}, cause)}})
}
