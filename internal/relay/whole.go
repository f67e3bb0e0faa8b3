package relay

import (
	"bytes"
	"errors"
	"io"
	"net/http"

	"tollgate/internal/ledger"
	"tollgate/internal/wire"
)

// maxSkippedBytes is how far a reply that is too large is read on for its usage.
const maxSkippedBytes = 1 << 30

func (x *exchange) whole(response *http.Response) *wire.Error {
	var buffer bytes.Buffer
	buffer.Grow(int(min(max(response.ContentLength, 0), maxErrorBytes)) + bytes.MinRead)
	if _, err := buffer.ReadFrom(io.LimitReader(watched{x, response.Body}, wire.MaxReplyBytes+1)); err != nil {
		return x.broke(err)
	}
	body := buffer.Bytes()
	if len(body) > wire.MaxReplyBytes {
		return x.tooLarge(body, response.Body)
	}

	switch err := with(x.meter, func(reply *wire.Reply) error { return reply.ReadWhole(body) }); {
	case errors.Is(err, wire.ErrErrorBody):
		return x.providerFailed(http.StatusOK, nil, body)
	case err != nil:
		return x.broke(err)
	}
	if x.isFriend() {
		body, _ = wire.WithoutCosts(body)
	}
	x.settle(ledger.Completed)
	x.client.SendWhole(body)
	return nil
}

// tooLarge reads on for the usage. The provider bills for this reply, and the
// client chose its size, so it must not be free.
func (x *exchange) tooLarge(start []byte, rest io.Reader) *wire.Error {
	last := &tail{}
	_, _ = io.Copy(last, io.MultiReader(bytes.NewReader(start), io.LimitReader(watched{x, rest}, maxSkippedBytes))) // without its end, it is estimated
	with(x.meter, func(reply *wire.Reply) any {
		reply.ReadTail(last.bytes, x.hold.Cap*x.request.Choices)
		return nil
	})
	return x.broke(errTooLarge)
}

// tail keeps the end of what is written to it.
type tail struct{ bytes []byte }

func (t *tail) Write(data []byte) (int, error) {
	const kept = 64 << 10
	t.bytes = append(t.bytes[max(0, len(t.bytes)-kept):], data[max(0, len(data)-kept):]...)
	return len(data), nil
}
