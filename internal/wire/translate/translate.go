// Package translate lets a client of one format use a provider of another.
package translate

import (
	"errors"
	"net/http"
	"time"

	"tollgate/internal/money"
	"tollgate/internal/wire"
)

// Options is what a translation needs to know beyond the request.
type Options struct {
	// Created and ID stamp the reply. ID is unique to the request, and of letters, digits, - and _.
	Created time.Time
	ID      string
	// Model is the provider's name for the model, which tells how it takes a reasoning effort.
	Model string
	// MaxOutput is the most tokens that the model can put out.
	MaxOutput int64
	// ReplaysReasoning is set for a chat provider that wants reasoning_content back, as DeepSeek does.
	ReplaysReasoning bool
}

// Translation is one request in the provider's format, and the way back for its reply.
type Translation struct {
	// Body is the request to meter and send. A missing cap stays missing.
	Body []byte
}

var errNoTranslation = errors.New("the reply cannot be translated")

// Request translates a client's request. A refusal names what cannot be carried.
func Request(from, to wire.Format, body []byte, o Options) (*Translation, *wire.Error) {
	return nil, wire.Errorf(http.StatusBadRequest, "untranslatable", "This model cannot be called on %s.", from.Route())
}

// Whole gives the provider's whole reply in the client's format, with the usage that was metered.
func (t *Translation) Whole(body []byte, usage money.Usage) ([]byte, error) {
	return nil, errNoTranslation
}

// Stream translates one streamed reply. It is not safe for concurrent use.
type Stream struct{}

// Stream starts on a streamed reply.
func (t *Translation) Stream() *Stream { return &Stream{} }

// Event appends the client's events for one of the provider's. There may be none.
func (s *Stream) Event(dst []byte, e wire.Event) ([]byte, error) { return dst, errNoTranslation }

// End appends the events that end the client's stream.
func (s *Stream) End(dst []byte, usage money.Usage) ([]byte, error) { return dst, errNoTranslation }

// Fail appends the error that ends the client's stream.
func (s *Stream) Fail(dst []byte, failure *wire.Error) []byte { return dst }
