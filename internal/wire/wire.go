// Package wire reads and patches the request and reply formats of LLM APIs.
//
// It does no I/O of its own. A request is never decoded whole: wire reads the
// fields that metering needs, changes the few that must change, and copies the
// rest byte for byte.
package wire

// Format is an API's way of writing requests, replies and errors.
type Format int

// The formats.
const (
	OpenAIChat Format = iota + 1
	Anthropic
	OpenAIResponses
)

// Route is the gateway's path for the format.
func (f Format) Route() string {
	if f == Anthropic {
		return "/v1/messages"
	}
	return "/v1/chat/completions"
}

// Limits on what is read.
const (
	MaxRequestBytes = 32 << 20
	MaxReplyBytes   = 64 << 20 // a whole reply, or one event of a stream
	MaxDepth        = 200      // arrays and objects inside one another
)
