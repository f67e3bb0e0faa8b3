package mcp

import (
	"context"
	"errors"

	"github.com/tidwall/gjson"

	"tollgate/internal/id"
	"tollgate/internal/ledger"
	"tollgate/internal/relay"
	"tollgate/internal/wire"
)

// metered is part of the output of each tool that calls a model.
type metered struct {
	RequestID    string `json:"request_id" jsonschema:"The id of the usage record."`
	InputTokens  int64  `json:"input_tokens"`
	OutputTokens int64  `json:"output_tokens"`
	Cost         string `json:"cost,omitempty" jsonschema:"US dollars at the model's prices, whoever paid. A friend key is not told."`
}

// call makes one metered call that is not streamed. Its error is the gateway's message.
func (s *Server) call(ctx context.Context, format wire.Format, request any) (gjson.Result, metered, error) {
	c, reply := callerOf(ctx), &wholeReply{}
	call := relay.Call{ID: id.New(), Key: c.key, Seat: c.seat, Format: format, Body: wire.Encode(request)}
	used := metered{RequestID: call.ID.String()}
	call.Settled = func(receipt relay.Receipt) {
		if used.InputTokens, used.OutputTokens = receipt.Usage.AllInput(), receipt.Usage.Output; !c.isFriend() {
			used.Cost = receipt.Cost.String()
		}
	}
	if refusal := s.relay.Serve(c.request, call, reply); refusal != nil {
		return gjson.Result{}, used, refusal
	}
	return wire.Parse(reply.body), used, c.request.Err()
}

// wholeReply is a relay.Client that keeps the answer.
type wholeReply struct{ body []byte }

func (*wholeReply) SetWindow(ledger.Window) {}
func (*wholeReply) SetCap(int64)            {}
func (r *wholeReply) SendWhole(body []byte) { r.body = body }
func (*wholeReply) SendEvent([]byte) error  { return errors.ErrUnsupported }
func (*wholeReply) Flush() error            { return errors.ErrUnsupported }
