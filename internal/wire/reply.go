package wire

import (
	"bytes"
	"errors"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"
	"github.com/tidwall/sjson"

	"tollgate/internal/money"
)

// EventKind says what to do with a stream's event.
type EventKind int

// The kinds of event.
const (
	Ordinary  EventKind = iota
	UsageOnly           // a chunk that an OpenAI client gets only if it asked
	Terminal            // the stream's proper end
	Foreign             // no event at all, such as a page of HTML
	Failure             // the provider's error
)

// Errors of Reply.ReadWhole.
var (
	ErrUnreadable = errors.New("the reply is not an answer")
	ErrErrorBody  = errors.New("the reply is an error")
)

// Reply follows a provider's answer for what it will cost. It is not safe for
// concurrent use.
type Reply struct {
	request  *Request
	maxCount int64

	usage    money.Usage
	searches int64 // seen in the content, before any usage counts them
	final    bool  // the usage is the provider's last word
	isStale  bool  // output has come since the usage
	nonsense bool

	finished map[int64]bool // by choice
	begun    bool
	output   []byte
}

// NewReply starts on the answer to request. A count above maxCount is nonsense.
func NewReply(request *Request, maxCount int64) *Reply {
	return &Reply{request: request, maxCount: maxCount}
}

// ReadEvent takes in the next event of a stream.
func (r *Reply) ReadEvent(event Event) EventKind {
	switch {
	case string(event.Name) == "error" || event.isBareJSON():
		return Failure
	case event.isForeign:
		return Foreign
	case len(event.Data) == 0:
		return Ordinary
	case r.request.Format == Anthropic:
		return r.readAnthropicEvent(event)
	}
	return r.readOpenAIEvent(event)
}

// ReadWhole takes in a reply that is not streamed.
func (r *Reply) ReadWhole(body []byte) error {
	if CheckJSON(body) != nil {
		return ErrUnreadable
	}
	read := r.readOpenAIWhole
	if r.request.Format == Anthropic {
		read = r.readAnthropicWhole
	}
	root := Parse(body)
	if present(root.Get("error")) {
		return ErrErrorBody
	}
	if !read(root) {
		return ErrUnreadable
	}
	r.final = true
	return nil
}

// ReadTail takes in the end of a reply that was too large to keep, which is where
// its usage is. If there is none, the output counts as the most that it could be.
func (r *Reply) ReadTail(tail []byte, mostOutput int64) {
	const field = `"usage":`
	r.begun, r.usage.Output = true, mostOutput
	at := bytes.LastIndex(tail, []byte(field))
	if at < 0 {
		return
	}
	if usage := Parse(tail[at+len(field):]); usage.IsObject() && r.request.Format == Anthropic {
		r.readAnthropicUsage(usage)
	} else if usage.IsObject() {
		r.readOpenAIUsage(usage)
	}
	r.final = r.usage.AllInput() > 0
}

// Begun reports whether the model has put out anything.
func (r *Reply) Begun() bool { return r.begun || r.Finished() }

// Finished reports whether every choice has its finish reason.
func (r *Reply) Finished() bool { return int64(len(r.finished)) >= r.request.Choices }

// MayEndHere reports whether the stream is whole without a terminal event.
// Some OpenAI-format providers never send [DONE].
func (r *Reply) MayEndHere() bool { return r.request.Format == OpenAIChat && r.Finished() }

// TakeOutput gives the text that the model has put out since the last call.
func (r *Reply) TakeOutput() string {
	text := string(r.output)
	r.output = r.output[:0]
	return text
}

// Report is what the provider has said about its usage.
type Report struct {
	Usage       money.Usage // zero where it has said nothing
	InputKnown  bool
	OutputKnown bool // if not, Usage.Output is only a running count
	Nonsense    bool // it gave a count that cannot be true, so none is used
}

// Report gives the usage so far.
func (r *Reply) Report() Report {
	report := Report{Nonsense: r.nonsense}
	if !r.nonsense {
		// Some servers fill the usage object with zeros instead of leaving it out.
		report.Usage = r.usage
		report.InputKnown = r.usage.AllInput() > 0
		report.OutputKnown = r.final && (r.usage.Output > 0 || !r.begun)
	}
	if !report.OutputKnown {
		report.Usage.Searches = max(report.Usage.Searches, r.searches)
	}
	if r.request.SearchPerCall {
		report.Usage.Searches = max(report.Usage.Searches, 1)
	}
	return report
}

func (r *Reply) addOutput(text string) {
	if text != "" {
		r.begun, r.isStale = true, true
		r.output = append(r.output, text...)
	}
}

func (r *Reply) finish(choice int64) {
	if r.finished == nil {
		r.finished = map[int64]bool{}
	}
	r.finished[choice] = true
}

// count reads a reported count, or gives fallback if there is none.
func (r *Reply) count(value gjson.Result, fallback int64) int64 {
	if !present(value) {
		return fallback
	}
	count, err := strconv.ParseInt(strings.TrimSuffix(value.Raw, ".0"), 10, 64)
	if err != nil || count < 0 || count > r.maxCount {
		r.nonsense = true
		return 0
	}
	return count
}

func (r *Reply) setUsage(usage money.Usage) {
	r.usage, r.isStale = usage, false
	if usage.Input < 0 || usage.Searches > maxSearches || max(usage.AllInput(), usage.Output) > r.maxCount {
		r.nonsense = true
	}
}

// WithoutCosts removes the amounts of money that some providers add to their
// usage. It reports whether there were any.
func WithoutCosts(data []byte) ([]byte, bool) {
	if !bytes.Contains(data, []byte("cost")) {
		return data, false
	}
	root, found := Parse(data), false
	for _, prefix := range []string{"", "usage.", "message.usage."} {
		holder := root
		if prefix != "" {
			holder = root.Get(strings.TrimSuffix(prefix, "."))
		}
		for name := range holder.Keys() {
			if strings.Contains(name.Str, "cost") {
				if shorter, err := sjson.DeleteBytes(bytes.Clone(data), prefix+gjson.Escape(name.Str)); err == nil {
					data, found = shorter, true
				}
			}
		}
	}
	return data, found
}
