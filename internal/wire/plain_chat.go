package wire

import (
	"encoding/json"
	"net/http"
	"strings"

	"github.com/tidwall/gjson"
)

// PlainChat is a conversation of text alone, which either format can carry.
type PlainChat struct {
	Model    string
	system   []string
	messages []plainMessage
}

type plainMessage struct {
	Role    string `json:"role"`
	Content string `json:"content"`
}

// ParsePlainChat reads {"model_id", "messages": [{"role", "content"}]}.
func ParsePlainChat(body []byte) (*PlainChat, *Error) {
	s, refusal := startScan(0, body)
	if refusal != nil {
		return nil, refusal
	}
	chat := &PlainChat{Model: s.root.text("model_id")}
	if chat.Model == "" {
		s.invalid("missing_field", "model_id is required.")
	}
	s.root.eachObject("messages", func(message *object) {
		switch role, content := message.text("role"), message.text("content"); role {
		case "system":
			chat.system = append(chat.system, content)
		case "user", "assistant":
			chat.messages = append(chat.messages, plainMessage{Role: role, Content: content})
		default:
			s.invalid("invalid_value", "messages[].role must be system, user or assistant.")
		}
	})
	if s.err == nil && len(chat.messages) == 0 {
		return nil, Errorf(http.StatusBadRequest, "missing_field", "messages must hold a message of the user's.")
	}
	return chat, s.err
}

// StreamRequest writes the chat as a request for a stream with usage.
func (c *PlainChat) StreamRequest(format Format) []byte {
	request := map[string]any{"model": c.Model, "stream": true, "messages": c.messages}
	switch system := strings.Join(c.system, "\n\n"); {
	case system != "" && format == Anthropic:
		request["system"] = system
	case system != "":
		request["messages"] = append([]plainMessage{{Role: "system", Content: system}}, c.messages...)
	}
	if format == OpenAIChat {
		request["stream_options"] = map[string]bool{"include_usage": true}
	}
	return encode(request)
}

// encode leaves <, > and & alone: escaped, they would take six bytes each of the hold.
func encode(value any) []byte {
	var text strings.Builder
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(value) // strings and integers cannot fail
	return []byte(strings.TrimSuffix(text.String(), "\n"))
}

// PlainChunks rewrites Anthropic's stream for a PlainChat as chat completion chunks.
type PlainChunks struct {
	Created   int64 // Unix seconds
	id, model string
	reply     *Reply
}

// From gives the chunks for one event, as an EventReader gave it. There may be none.
func (p *PlainChunks) From(raw []byte) []byte {
	if p.reply == nil {
		p.reply = NewReply(&Request{Format: Anthropic, Choices: 1}, maxCap)
	}
	event := parseEvent(raw)
	kind, data := p.reply.ReadEvent(event), Parse(event.Data)
	p.reply.TakeOutput() // only its usage is wanted
	switch delta := data.Get("delta"); {
	case kind == Terminal:
		return append(p.usage(), "data: [DONE]\n\n"...)
	case data.Get("type").Str == "message_start":
		p.id, p.model = data.Get("message.id").Str, data.Get("message.model").Str
		return p.choice(map[string]string{"role": "assistant", "content": ""}, nil)
	case delta.Get("text").Exists():
		return p.choice(map[string]string{"content": delta.Get("text").Str}, nil)
	case delta.Get("thinking").Exists():
		return p.choice(map[string]string{"reasoning_content": delta.Get("thinking").Str}, nil)
	case present(delta.Get("stop_reason")):
		return p.choice(map[string]string{}, finishReason(delta.Get("stop_reason")))
	case data.Get("type").Str == "ping":
		return []byte(": ping\n\n")
	}
	return nil
}

func finishReason(stopReason gjson.Result) string {
	switch stopReason.Str {
	case "max_tokens", "model_context_window_exceeded":
		return "length"
	case "refusal":
		return "content_filter"
	}
	return "stop"
}

func (p *PlainChunks) choice(delta map[string]string, reason any) []byte {
	return p.chunk(map[string]any{"choices": []any{map[string]any{"index": 0, "delta": delta, "finish_reason": reason}}})
}

func (p *PlainChunks) usage() []byte {
	report := p.reply.Report()
	if !report.InputKnown || !report.OutputKnown {
		return nil
	}
	used := report.Usage
	return p.chunk(map[string]any{"choices": []any{}, "usage": map[string]any{
		"prompt_tokens": used.AllInput(), "completion_tokens": used.Output, "total_tokens": used.AllInput() + used.Output,
		"prompt_tokens_details": map[string]int64{"cached_tokens": used.CacheRead},
	}})
}

func (p *PlainChunks) chunk(fields map[string]any) []byte {
	fields["id"], fields["object"], fields["created"], fields["model"] = p.id, "chat.completion.chunk", p.Created, p.model
	return Event{Data: encode(fields)}.Encode()
}
