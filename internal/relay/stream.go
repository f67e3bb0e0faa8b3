package relay

import (
	"context"
	"errors"
	"io"
	"net/http"
	"time"

	"tollgate/internal/ledger"
	"tollgate/internal/wire"
)

// afterEndTimeout is how long a provider gets to close its body after the
// terminal event. Only a closed body leaves the connection fit for reuse.
const afterEndTimeout = 250 * time.Millisecond

// streamer copies a provider's events to the client.
type streamer struct {
	watched
	unflushed bool
}

// Read flushes first. The event reader reads only when it has run out of whole
// events, so no event waits, and those that arrive together share one write.
func (s *streamer) Read(p []byte) (int, error) {
	s.flush()
	return s.watched.Read(p)
}

func (s *streamer) send(raw []byte) {
	if s.left.Load() {
		return
	}
	if s.unflushed = true; s.client.SendEvent(raw) != nil {
		s.clientLeft()
	}
}

func (s *streamer) flush() {
	if s.unflushed && !s.left.Load() && s.client.Flush() != nil {
		s.clientLeft()
	}
	s.unflushed = false
}

func (x *exchange) stream(body io.Reader) *wire.Error {
	s := &streamer{watched: watched{x, body}}
	events := wire.NewEventReader(s)
	for {
		event, err := events.Next()
		if errors.Is(err, io.EOF) && with(x.meter, (*wire.Reply).MayEndHere) {
			s.flush()
			x.settle(ledger.Completed)
			return nil
		}
		// Events that were read ahead are not billed to a client who never got them.
		if err == nil && x.left.Load() {
			err = context.Cause(x.upstream)
		}
		if err != nil {
			return x.broke(err)
		}

		switch with(x.meter, func(reply *wire.Reply) wire.EventKind { return reply.ReadEvent(event) }) {
		case wire.Failure:
			s.flush()
			return x.providerFailed(http.StatusOK, nil, event.Payload())
		case wire.Terminal:
			s.end(event)
			return nil
		case wire.UsageOnly:
			// A client that did not ask for it may fail on a chunk with no choices.
			if x.request.WantsUsage {
				s.send(x.forClient(event))
			}
		case wire.Foreign:
		case wire.Ordinary:
			s.send(x.forClient(event))
		}
	}
}

// end leaves the terminal event to go out with the end of the body. An SDK stops
// reading at that event, and would otherwise drop its connection.
func (s *streamer) end(terminal wire.Event) {
	s.flush()
	s.settle(ledger.Completed)
	s.send(s.forClient(terminal))
	s.silence.Reset(afterEndTimeout)
	_, _ = io.CopyN(io.Discard, s.body, maxErrorBytes) // the answer is whole either way
}

func (x *exchange) forClient(event wire.Event) []byte {
	if x.isFriend() {
		if data, changed := wire.WithoutCosts(event.Data); changed {
			return wire.Event{Name: event.Name, Data: data}.Encode()
		}
	}
	return event.Raw
}
