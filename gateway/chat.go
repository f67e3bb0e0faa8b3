package gateway

import (
	"net/http"
	"time"

	"tollgate/internal/account"
	"tollgate/internal/id"
	"tollgate/internal/relay"
	"tollgate/internal/wire"
)

// ServeChat streams a signed-in user's plain chat with any model, as chat
// completion chunks. Its errors and headers are those of the OpenAI route.
func (g *Gateway) ServeChat(w http.ResponseWriter, r *http.Request, key account.KeyRef) {
	call := relay.Call{ID: id.New(), Key: key}
	reply := newResponse(w, wire.OpenAIChat, call.ID)
	reply.finish(r, g.chat(r, reply, call))
}

func (g *Gateway) chat(r *http.Request, reply *response, call relay.Call) *wire.Error {
	var chat *wire.PlainChat
	body, refusal := readBody(r, reply)
	if refusal == nil {
		chat, refusal = wire.ParsePlainChat(body)
	}
	if refusal != nil {
		return g.relay.Refuse(r.Context(), call.Key, reply, refusal)
	}

	call.Format = g.relay.FormatFor(chat.Model)
	call.Body = chat.StreamRequest(call.Format)
	if call.Format == wire.OpenAIChat {
		return g.relay.Serve(r.Context(), call, reply)
	}
	refusal = g.relay.Serve(r.Context(), call, asChunks{reply, &wire.PlainChunks{Created: time.Now().Unix()}})
	if refusal != nil && refusal.Verbatim != nil {
		refusal.Verbatim = nil // it is in Anthropic's format, and its message is enough
	}
	return refusal
}

// asChunks is a response that takes Anthropic's events.
type asChunks struct {
	*response
	chunks *wire.PlainChunks
}

func (c asChunks) SendEvent(raw []byte) error { return c.response.SendEvent(c.chunks.From(raw)) }
