package relay

import (
	"errors"
	"net/http"
	"time"

	"tollgate/internal/account"
	"tollgate/internal/capacity"
	"tollgate/internal/wire"
)

const (
	// A body is in memory as it came, as its texts, and as it is translated and sent.
	copiesOfRequest = 4
	// A reply's buffer doubles, so the room that a read offers is half of it, and the
	// one before is still there.
	copiesOfRead = 4
	// What a read of no more than this needs is part of any request's place.
	ordinaryRead   = 64 << 10
	loadRetryAfter = time.Second
)

// Seat is a call's place on this node.
type Seat struct {
	relay *Relay
	*capacity.Seat
}

// Enter gives a call a place, which it must leave. A refusal for load takes no query.
func (r *Relay) Enter(key account.KeyRef) (Seat, *wire.Error) {
	seat, err := r.Gate.Enter(capacity.Caller(key.KeyID))
	if err != nil {
		return Seat{}, r.count(refuseLoad(err))
	}
	return Seat{r, seat}, nil
}

// HoldBody must come before so many bytes of a body are read.
func (s Seat) HoldBody(bytes int64) *wire.Error {
	if err := s.HoldRequest(copiesOfRequest * bytes); err != nil {
		return s.relay.count(refuseLoad(err))
	}
	return nil
}

func (s Seat) holdReply(readSize int) error {
	if readSize <= ordinaryRead {
		return nil
	}
	return s.HoldReply(copiesOfRead * int64(readSize))
}

func refuseLoad(err error) *wire.Error {
	refusal := wire.Errorf(http.StatusServiceUnavailable, wire.CodeNodeFull, "The gateway is at its capacity. Please retry.")
	if errors.Is(err, capacity.ErrCallerFull) {
		refusal = wire.Errorf(http.StatusServiceUnavailable, wire.CodeKeyFull, "This key has too many requests open, or too large ones. Please retry when some have ended.")
	}
	refusal.RetryAfter = loadRetryAfter
	return refusal
}
