package web

import (
	"crypto/rand"
	"fmt"
	"io/fs"
	"net/http"
	"strings"
)

const withoutConsole = `Tollgate is running.

  POST /v1/chat/completions   OpenAI clients
  POST /v1/messages           Anthropic clients
  GET  /v1/models
  POST /graphql               accounts, plans, keys, credits, models and usage
  GET  /playground            try that API in a browser

This build has no web console. To get it, run "make build" or "make run",
which need Node 20.19 or later and install it if they can.
`

// Scripts come only from the binary. The nonce is for the component library's style elements.
const policy = "default-src 'none'; script-src 'self'; style-src 'self' 'nonce-%s'; img-src 'self'; font-src 'self'; " +
	"connect-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"

// noncePlaceholder is html.cspNonce in vite.config.js.
const noncePlaceholder = "CSP_NONCE"

func pageHandler(app fs.FS) http.HandlerFunc {
	page, err := fs.ReadFile(app, "index.html")
	if err != nil {
		return func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, withoutConsole) }
	}
	return func(w http.ResponseWriter, _ *http.Request) {
		nonce, header := rand.Text(), w.Header()
		header.Set("Content-Security-Policy", fmt.Sprintf(policy, nonce))
		header.Set("Content-Type", "text/html; charset=utf-8")
		header.Set("Cache-Control", "no-store")
		header.Set("Referrer-Policy", "same-origin")
		header.Set("X-Content-Type-Options", "nosniff")
		fmt.Fprint(w, strings.ReplaceAll(string(page), noncePlaceholder, nonce))
	}
}
