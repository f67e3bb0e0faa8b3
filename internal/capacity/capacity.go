// Package capacity bounds the requests that a node has open, and the memory that
// they take. No one caller can have more than half of either. docs/limits.md has the figures.
package capacity

import (
	"errors"
	"sync"
)

// Limits are one Gate's.
type Limits struct {
	Open, OpenPerCaller int
	Bytes               int64
}

// Large requests leave a fifth of the bytes to the others.
const largeBytes = 4 << 20

// Why there is no room.
var (
	ErrNodeFull   = errors.New("the node is at its capacity")
	ErrCallerFull = errors.New("the caller has its share of the node")
)

// Gate lets requests in while there is room. It never makes one wait.
type Gate struct {
	limits  Limits
	mutex   sync.Mutex
	total   use
	callers map[Caller]*use
}

// Caller is a key's id, or the hash of a network.
type Caller [16]byte

type use struct {
	open  int
	bytes int64
}

// NewGate makes a Gate.
func NewGate(limits Limits) *Gate { return &Gate{limits: limits, callers: map[Caller]*use{}} }

// Seat is one request's place. It must be left.
type Seat struct {
	gate           *Gate
	caller         Caller
	callers        *use
	request, reply int64
}

// Enter takes a place.
func (g *Gate) Enter(caller Caller) (*Seat, error) {
	g.mutex.Lock()
	defer g.mutex.Unlock()
	callers := g.callers[caller]
	switch {
	case callers != nil && callers.open >= g.limits.OpenPerCaller:
		return nil, ErrCallerFull
	case g.total.open >= g.limits.Open:
		return nil, ErrNodeFull
	case callers == nil:
		callers = &use{}
		g.callers[caller] = callers
	}
	callers.open++
	g.total.open++
	return &Seat{gate: g, caller: caller, callers: callers}, nil
}

// Use gives what is taken now.
func (g *Gate) Use() (open int, bytes int64) {
	g.mutex.Lock()
	defer g.mutex.Unlock()
	return g.total.open, g.total.bytes
}

// HoldRequest raises the memory for the request to so many bytes.
func (s *Seat) HoldRequest(bytes int64) error {
	most := s.gate.limits.Bytes
	if bytes > largeBytes {
		most -= most / 5
	}
	return s.grow(&s.request, bytes, most, s.gate.limits.Bytes/2)
}

// HoldReply does the same for its reply. That has been paid for, so it may pass the
// limit by half, during which new requests are refused.
func (s *Seat) HoldReply(bytes int64) error {
	return s.grow(&s.reply, bytes, s.gate.limits.Bytes*3/2, s.gate.limits.Bytes)
}

// grow lets a caller's only request pass their share, or a small node could serve no large one.
func (s *Seat) grow(held *int64, bytes, most, share int64) error {
	g := s.gate
	g.mutex.Lock()
	defer g.mutex.Unlock()
	switch more := bytes - *held; {
	case more <= 0:
	case s.callers.bytes+more > share && s.callers.bytes > s.request+s.reply:
		return ErrCallerFull
	case g.total.bytes+more > most:
		return ErrNodeFull
	default:
		*held, s.callers.bytes, g.total.bytes = bytes, s.callers.bytes+more, g.total.bytes+more
	}
	return nil
}

// Leave gives everything back.
func (s *Seat) Leave() {
	g := s.gate
	g.mutex.Lock()
	defer g.mutex.Unlock()
	for _, u := range []*use{s.callers, &g.total} {
		u.open, u.bytes = u.open-1, u.bytes-s.request-s.reply
	}
	if s.callers.open == 0 {
		delete(g.callers, s.caller)
	}
}
