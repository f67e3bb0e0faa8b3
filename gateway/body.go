package gateway

import (
	"errors"
	"io"
	"net/http"
	"os"
	"time"

	"tollgate/internal/relay"
	"tollgate/internal/wire"
)

const (
	bodyTimeout = 2 * time.Minute
	// bodyStall frees the memory of a sender who has stopped, long before that.
	bodyStall      = 15 * time.Second
	firstBodyBytes = 16 << 10 // of a body whose length is not announced
	discardTimeout = 5 * time.Second
)

var (
	errBodyTooLarge = wire.Errorf(http.StatusRequestEntityTooLarge, "request_too_large", "The request body is larger than %d MB.", wire.MaxRequestBytes>>20)
	errBodyTooSlow  = wire.Errorf(http.StatusRequestTimeout, "request_timeout", "The request body stalled for %s, or took longer than %s in all.", bodyStall, bodyTimeout)
)

// readBody asks for memory before it takes any, so that a body with no room is not read.
func readBody(r *http.Request, reply *response, seat relay.Seat) ([]byte, *wire.Error) {
	if r.ContentLength > wire.MaxRequestBytes {
		return nil, errBodyTooLarge
	}
	if encoding := r.Header.Get("Content-Encoding"); encoding != "" && encoding != "identity" {
		return nil, wire.Errorf(http.StatusUnsupportedMediaType, "unsupported_encoding",
			"Content-Encoding %s is not supported. Send the body uncompressed.", wire.Quote(encoding))
	}
	var body []byte
	for end := time.Now().Add(bodyTimeout); ; {
		if len(body) == cap(body) {
			size := min(max(r.ContentLength, 2*int64(len(body))), wire.MaxRequestBytes)
			if r.ContentLength < 0 {
				size = max(size, firstBodyBytes)
			}
			if refusal := seat.HoldBody(size); refusal != nil {
				return nil, refusal
			}
			body = append(make([]byte, 0, size+1), body...) // one more, to see the end
		}
		_ = reply.control.SetReadDeadline(time.Now().Add(min(bodyStall, time.Until(end)))) // fails only where there are no deadlines
		count, err := r.Body.Read(body[len(body):cap(body)])
		switch body = body[:len(body)+count]; {
		case len(body) > wire.MaxRequestBytes:
			return nil, errBodyTooLarge
		case errors.Is(err, io.EOF):
			_ = reply.control.SetReadDeadline(time.Time{})
			return body, nil
		case errors.Is(err, os.ErrDeadlineExceeded):
			return nil, errBodyTooSlow
		case err != nil:
			return nil, wire.Errorf(http.StatusBadRequest, "incomplete_body", "The request body was cut short.")
		}
	}
}

// discardBody lets a client that reads only after it has sent everything see
// the refusal, and not a reset connection.
func discardBody(r *http.Request, reply *response) {
	if reply.control.EnableFullDuplex() == nil && reply.control.Flush() == nil &&
		reply.control.SetReadDeadline(time.Now().Add(discardTimeout)) == nil {
		_, _ = io.CopyN(io.Discard, r.Body, 2*wire.MaxRequestBytes)
	}
}
