// Package mcp serves /mcp: the gateway's models as tools. It keeps no session, so any
// node can answer, and it leaves every rule to the relay.
package mcp

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net/http"
	"runtime/debug"
	"time"

	sdk "github.com/modelcontextprotocol/go-sdk/mcp"

	"tollgate/internal/account"
	"tollgate/internal/ledger"
	"tollgate/internal/relay"
	"tollgate/internal/wire"
)

const (
	maxBodyBytes = sdk.DefaultMaxRequestBodyBytes
	bodyTimeout  = time.Minute
	// Older protocols have batches, whose calls share one place on the node.
	maxBatch, callsAtOnce = 1000, 10
)

// Server is the handler of /mcp.
type Server struct {
	relay   *relay.Relay
	books   *ledger.Books
	handler http.Handler
}

// New makes a Server.
func New(calls *relay.Relay, books *ledger.Books) *Server {
	s := &Server{relay: calls, books: books}
	about := &sdk.Implementation{Name: "tollgate", Title: "Tollgate", Version: "(devel)"}
	if build, ok := debug.ReadBuildInfo(); ok && build.Main.Version != "" {
		about.Version = build.Main.Version
	}
	// The tools never change, so no client need hold a stream open to hear of that.
	server := sdk.NewServer(about, &sdk.ServerOptions{Capabilities: &sdk.ServerCapabilities{Tools: &sdk.ToolCapabilities{}}})
	server.AddReceivingMiddleware(inTurns)
	s.addGenerationTools(server)
	s.addAccountTools(server)
	s.handler = sdk.NewStreamableHTTPHandler(func(*http.Request) *sdk.Server { return server }, &sdk.StreamableHTTPOptions{
		Stateless: true, JSONResponse: true,
		// It would refuse a local reverse proxy, and a page that rebinds a name still has no key.
		DisableLocalhostProtection: true,
	})
	return s
}

// caller is who made an HTTP request, as its tools find them.
type caller struct {
	key    account.KeyRef
	window ledger.Window
	seat   relay.Seat
	// request ends when the client leaves, which a tool's own context does not in older protocols.
	request context.Context
	turns   chan struct{}
}

type callerKey struct{}

func callerOf(ctx context.Context) *caller { return ctx.Value(callerKey{}).(*caller) }

func (c *caller) isFriend() bool { return c.key.Kind == account.FriendKey }

// inTurns keeps a batch from running all its calls at once, as the SDK would.
func inTurns(next sdk.MethodHandler) sdk.MethodHandler {
	return func(ctx context.Context, method string, request sdk.Request) (sdk.Result, error) {
		turns := callerOf(ctx).turns
		turns <- struct{}{}
		defer func() { <-turns }()
		return next(ctx, method, request)
	}
}

func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	c := &caller{request: r.Context(), turns: make(chan struct{}, callsAtOnce)}
	var refusal *wire.Error
	if c.key, refusal = s.relay.Identify(r.Context(), account.Bearer(r.Header.Get("Authorization")), r.Header.Get("X-Api-Key")); refusal == nil {
		c.seat, refusal = s.relay.Enter(c.key)
	}
	if refusal == nil {
		defer c.seat.Leave()
		c.window, refusal = s.relay.Window(r.Context(), c.key)
	}
	if refusal == nil && r.Method == http.MethodPost {
		refusal = checkBody(w, r, c.seat)
	}
	if refusal != nil {
		refuse(w, refusal)
		return
	}
	s.handler.ServeHTTP(w, r.WithContext(context.WithValue(r.Context(), callerKey{}, c)))
}

// checkBody reads the body ahead of the SDK, to bound its time, its depth and its calls.
func checkBody(w http.ResponseWriter, r *http.Request, seat relay.Seat) *wire.Error {
	size := r.ContentLength
	if size < 0 || size > maxBodyBytes {
		size = maxBodyBytes
	}
	if refusal := seat.HoldBody(2 * size); refusal != nil { // the SDK decodes it, and a tool encodes it again
		return refusal
	}
	control := http.NewResponseController(w)
	_ = control.SetReadDeadline(time.Now().Add(bodyTimeout)) // fails only where there are no deadlines
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxBodyBytes))
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return wire.Errorf(http.StatusRequestEntityTooLarge, "request_too_large", "The request body is larger than %d MB.", maxBodyBytes>>20)
	} else if err != nil {
		return wire.Errorf(http.StatusBadRequest, "incomplete_body", "The request body did not arrive whole within %s.", bodyTimeout)
	}
	_ = control.SetReadDeadline(time.Time{})
	r.Body = io.NopCloser(bytes.NewReader(body))
	if refusal := wire.CheckRequestJSON(body); refusal != nil {
		return refusal
	}
	if root := wire.Parse(body); root.IsArray() && root.Get("#").Int() > maxBatch {
		return wire.Errorf(http.StatusBadRequest, "invalid_value", "A batch can have at most %d messages.", maxBatch)
	}
	return nil
}

func refuse(w http.ResponseWriter, refusal *wire.Error) {
	if refusal.Status == http.StatusUnauthorized {
		w.Header().Set("WWW-Authenticate", "Bearer")
	}
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(refusal.Status)
	_, _ = w.Write(wire.OpenAIChat.ErrorBody(refusal)) // a client that is gone needs no error
}
