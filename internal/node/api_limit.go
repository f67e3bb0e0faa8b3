package node

import (
	"io"
	"net/http"

	"tollgate/internal/capacity"
	"tollgate/internal/secret"
)

const (
	maxOpenAPIRequests = 4000
	// The API reads a larger body only for a chat, which has a place at the gateway too.
	largestAPIBody  = 1 << 20
	copiesOfAPIBody = 4

	// It is in both GraphQL's shape and that of /api/v1.
	apiOverloaded = `{"errors":[{"message":"The server is at its capacity. Please retry.","extensions":{"code":"UNAVAILABLE"}}],` +
		`"error":{"code":"UNAVAILABLE","message":"The server is at its capacity. Please retry."}}`
)

// limitingAPI gives the API a gate of its own, since anyone can knock at it.
func (n *Node) limitingAPI() func(http.Handler) http.Handler {
	gate := capacity.NewGate(capacity.Limits{Open: maxOpenAPIRequests, OpenPerCaller: maxOpenAPIRequests / 2, Bytes: max(n.config.Capacity.Bytes/4, 32<<20)})
	return func(api http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			network, size := secret.Hash(n.door.Origin(r).Network), r.ContentLength
			if size < 0 || size > largestAPIBody {
				size = largestAPIBody
			}
			if seat, err := gate.Enter(capacity.Caller(network[:])); err == nil {
				defer seat.Leave()
				if seat.HoldRequest(copiesOfAPIBody*size) == nil {
					api.ServeHTTP(w, r)
					return
				}
			}
			w.Header().Set("Content-Type", "application/json")
			w.WriteHeader(http.StatusServiceUnavailable)
			_, _ = io.WriteString(w, apiOverloaded) // a client that is gone needs no error
		})
	}
}
