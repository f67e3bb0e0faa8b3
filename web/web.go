// Package web serves the pages that a browser opens.
package web

import (
	"fmt"
	"net/http"

	"tollgate/web/playground"
)

const frontPage = `Tollgate is running.

  POST /v1/chat/completions   OpenAI clients
  POST /v1/messages           Anthropic clients
  GET  /v1/models
  POST /graphql               accounts, plans, keys, credits, models and usage
  GET  /playground            try that API in a browser

This build has no web console.
`

// Mount adds the pages to mux.
func Mount(mux *http.ServeMux) {
	playground.Mount(mux)
	mux.HandleFunc("GET /{$}", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, frontPage) })
}
