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
	"tollgate/internal/fault"
)

const requestTimeout = 30 * time.Second

type server struct {
	graphql  http.Handler
	resolver *Resolver
	faults   faults
}

// NewHandler makes the handler of /graphql.
func NewHandler(resolver *Resolver, logger *slog.Logger) http.Handler {
	schema := generated.NewExecutableSchema(generated.Config{Resolvers: resolver})
	executor := handler.New(schema)
	s := &server{graphql: executor, resolver: resolver, faults: faults{logger}}
	// Only POST with JSON, which no cross-site form can send.
	executor.AddTransport(transport.POST{})
	executor.Use(extension.Introspection{})
	executor.Use(limits{})
	executor.Use(exactEnums{schema.Schema()})
	executor.SetParserTokenLimit(maxTokens)
	executor.AroundFields(policyOf(schema.Schema()).enforce)
	executor.AroundFields(s.faults.hide)
	executor.AroundFields(newAdminLog(resolver.Reports, schema.Schema()).witness)
	executor.SetRecoverFunc(s.faults.recover)
	executor.SetErrorPresenter(present)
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

	caller, err := s.resolver.Door.Authenticate(r)
	if err != nil {
		refusal := s.faults.of(err)
		status := http.StatusOK // as for any other error of a well-formed request
		if refusal.Code == fault.Unavailable {
			status = http.StatusServiceUnavailable
		}
		refuse(w, status, refusal)
		return
	}
	ctx, cancel := context.WithDeadline(context.WithValue(r.Context(), visitKey{}, s.resolver.newVisit(w, r, caller)), deadline)
	defer cancel()
	r = r.WithContext(ctx)
	r.Body = io.NopCloser(bytes.NewReader(body))
	w.Header().Set("Cache-Control", "no-store")
	s.graphql.ServeHTTP(w, r)
}

func refuse(w http.ResponseWriter, status int, cause *fault.Error) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	// A client that is gone needs no error.
	_ = json.NewEncoder(w).Encode(graphql.Response{Errors: gqlerror.List{describe(&gqlerror.Error{}, cause)}})
}
