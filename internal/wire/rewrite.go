package wire

import (
	"slices"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"
	"github.com/tidwall/sjson"
)

// Dialect is how one provider's model differs within its format.
type Dialect struct {
	// CapField is the one that the provider obeys. The other is no cap at all.
	CapField string
	// SeparateThinking is set when only thinking_budget bounds the reasoning.
	SeparateThinking bool
	// PinTier is set when a request without a service tier takes the account's
	// own setting, which may be dearer.
	PinTier bool
	// LimitSearches is set when a search tool takes a limit on its uses.
	LimitSearches bool
	// FloatsOnly is set when embeddings cannot be asked for in base64.
	FloatsOnly bool
	Images     ImageAPI
}

// Upstream is what the gateway decides about the request that it sends.
type Upstream struct {
	Dialect
	Model  string
	Cap    int64
	HasCap bool
}

// Rewrite gives the body to send. Fields that need no change keep their bytes.
func (r *Request) Rewrite(to Upstream) []byte {
	changes := patch{{"model", quoted(to.Model)}}
	switch r.Format {
	case Anthropic:
		r.patchAnthropic(&changes, to)
	case OpenAIResponses:
		r.patchResponses(&changes, to)
	case Embeddings:
		if to.FloatsOnly {
			changes.remove("encoding_format")
		}
	case Images:
		if to.Images.IsDashScope() {
			return r.dashScopeImages(to)
		}
		r.patchImages(&changes, to)
	default:
		r.patchOpenAIChat(&changes, to)
	}
	return changes.applyTo(r.root)
}

// ForModel gives the body with no change but the model's name.
func (r *Request) ForModel(name string) []byte { return patch{{"model", quoted(name)}}.applyTo(r.root) }

func (r *Request) patchResponses(changes *patch, to Upstream) {
	if to.HasCap {
		changes.setCount(maxOutputTokens, to.Cap)
	}
	if r.Searches > 0 && to.LimitSearches {
		changes.setCount("max_tool_calls", r.Searches)
	}
	if to.PinTier && r.autoTier {
		changes.set("service_tier", `"default"`)
	}
}

func (r *Request) patchOpenAIChat(changes *patch, to Upstream) {
	for _, field := range []string{MaxTokens, MaxCompletionTokens} {
		if to.HasCap && field == to.CapField {
			changes.setCount(field, to.Cap)
		} else {
			changes.remove(field)
		}
	}
	if to.HasCap && (r.thinkingBudget > to.Cap || to.SeparateThinking && r.thinkingBudget == 0) {
		changes.setCount("thinking_budget", to.Cap)
	}
	if r.Choices == 1 {
		changes.remove("n") // OpenAI's newer models refuse even n=1
	}
	if r.Stream && !r.WantsUsage {
		changes.set("stream_options", withField(r.root.get("stream_options"), "include_usage", true))
	}
	if to.PinTier && r.autoTier {
		changes.set("service_tier", `"default"`)
	}
}

func (r *Request) patchAnthropic(changes *patch, to Upstream) {
	changes.setCount(MaxTokens, to.Cap)
	// A lowered cap keeps a quarter for the answer.
	if room := max(minThinkingBudget, to.Cap*3/4); (!r.HasCap || to.Cap < r.Cap) && r.thinkingBudget > room {
		changes.set("thinking", withField(r.root.get("thinking"), "budget_tokens", room))
	}
	if r.Searches > 0 && to.LimitSearches {
		var tools []string
		r.root.each("tools", func(tool gjson.Result) {
			if isSearchTool(tool.Get("type").Str) && !present(tool.Get("max_uses")) {
				tool.Raw = withField(tool, "max_uses", defaultSearches)
			}
			tools = append(tools, tool.Raw)
		})
		changes.set("tools", "["+strings.Join(tools, ",")+"]")
	}
}

// withField sets one field of an object, which may be absent.
func withField(object gjson.Result, name string, value any) string {
	if !present(object) {
		object.Raw = "{}"
	}
	changed, _ := sjson.Set(object.Raw, name, value) // fails only on a bad path
	return changed
}

// patch lists top-level fields to replace. An empty value removes its field.
type patch []change

type change struct{ name, rawValue string }

func (p *patch) set(name, rawValue string)         { *p = append(*p, change{name, rawValue}) }
func (p *patch) setCount(name string, count int64) { p.set(name, strconv.FormatInt(count, 10)) }
func (p *patch) remove(name string)                { p.set(name, "") }

func (p patch) applyTo(root *object) []byte {
	const punctuation = len(`"":,`)
	size := len("{}")
	for _, c := range p {
		size += len(c.name) + len(c.rawValue) + punctuation
	}
	for _, m := range root.members {
		size += len(m.rawName) + len(m.value.Raw) + punctuation
	}

	body := append(make([]byte, 0, size), '{')
	for _, c := range p {
		if c.rawValue != "" {
			body = append(strconv.AppendQuote(body, c.name), ':')
			body = append(append(body, c.rawValue...), ',')
		}
	}
	for _, m := range root.members {
		if !slices.ContainsFunc(p, func(c change) bool { return c.name == m.name }) {
			body = append(append(body, m.rawName...), ':')
			body = append(append(body, m.value.Raw...), ',')
		}
	}
	body[len(body)-1] = '}'
	return body
}
