package node

import (
	"fmt"
	"net/http"

	"tollgate/gateway"
	"tollgate/graph"
)

const frontPage = `Tollgate is running.

  POST /v1/chat/completions   OpenAI clients
  POST /v1/messages           Anthropic clients
  GET  /v1/models
  POST /graphql               users, keys, credits, models and usage

This build has no web console.
`

func (n *Node) routes() http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") })
	mux.HandleFunc("GET /readyz", n.ready)
	if n.roles.Gateway {
		mux.Handle("/v1/", gateway.New(n.relay))
	}
	if n.roles.API {
		resolver := &graph.Resolver{Accounts: n.accounts, Books: n.books, Catalog: n.catalog}
		mux.Handle("/graphql", graph.NewHandler(resolver, n.config.DatabaseTimeout, n.logger))
		mux.HandleFunc("GET /{$}", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, frontPage) })
	}
	return mux
}

func (n *Node) ready(w http.ResponseWriter, r *http.Request) {
	if within(r.Context(), n.config.DatabaseTimeout, n.pool.Ping) != nil {
		http.Error(w, "the database is unavailable", http.StatusServiceUnavailable)
		return
	}
	fmt.Fprintln(w, "ok")
}
