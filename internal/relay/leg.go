package relay

import (
	"net/http"
	"strings"

	"tollgate/internal/catalog"
	"tollgate/internal/provider"
	"tollgate/internal/wire"
	"tollgate/internal/wire/translate"
)

// leg is the call as one of the model's routes takes it.
type leg struct {
	target *catalog.Target
	// request is in the provider's format. It is the client's own if translation is nil.
	request     *wire.Request
	translation *translate.Translation
	meter       *meter
}

func capabilityOf(format wire.Format) catalog.Capability {
	switch format {
	case wire.Embeddings:
		return catalog.Embedding
	case wire.Images:
		return catalog.Image
	default:
		return catalog.Text
	}
}

// formatFor is the format that the route is called in. It is false if it has none for this work.
func (x *exchange) formatFor(target *catalog.Target) (wire.Format, bool) {
	format, ok := target.Account.Kind.FormatFor(&target.Habits, x.call.Format)
	switch isOpenAI := target.Account.Kind == provider.OpenAI; {
	case isOpenAI && x.call.Format == wire.Anthropic && target.Habits.HasResponses && translate.NeedsResponses(target.UpstreamModel, x.call.Body):
		return wire.OpenAIResponses, true
	case !isOpenAI && format == wire.OpenAIResponses && target.Responses == nil && translate.NeedsChat(x.call.Body):
		return wire.OpenAIChat, true
	}
	return format, ok
}

// newLeg translates the call if it must. A refusal names what the route cannot take.
func (x *exchange) newLeg(target *catalog.Target, request *wire.Request) (l *leg, refusal *wire.Error) {
	format, ok := x.formatFor(target)
	if !ok {
		return nil, wire.Errorf(http.StatusBadRequest, "wrong_format",
			"The provider %q, which serves the model %q, has no API like %s.", target.Account.ID, x.model.ID, request.Format.Route())
	}
	l = &leg{target: target, request: request}
	switch {
	case format != request.Format:
		refusal = x.translate(l, format)
	case format == wire.Images:
		refusal = request.CheckImages(target.Habits.Images)
	case format != wire.Embeddings:
		refusal = x.dropSeals(l)
	}
	if refusal != nil {
		return nil, refusal
	}
	// In OpenAI's formats only the request tells a cache write's lifetime, so a long one
	// with no price of its own would be a way to pay the lower price of plain input.
	if l.request.Format != wire.Anthropic && x.model.Price.CacheWriteLong == nil {
		l.request.CacheWriteLong = false
	}
	l.meter = newMeter(l.request, x.model, target)
	return l, nil
}

func (x *exchange) translate(l *leg, to wire.Format) (refusal *wire.Error) {
	target := l.target
	// The route may have been tried for the operator's key, and now be the user's own.
	if last := x.translated; last != nil && last.target.Provider == target.Provider && last.target.UpstreamModel == target.UpstreamModel {
		l.translation, l.request = last.translation, last.request
		return nil
	}
	options := translate.Options{
		Created: x.arrivedAt, ID: strings.ReplaceAll(x.call.ID.String(), "-", ""),
		Model: target.UpstreamModel, MaxOutput: defaultCap, ReplaysReasoning: target.Habits.ReplaysReasoning,
	}
	if x.model.MaxOutputTokens != nil {
		options.MaxOutput = int64(*x.model.MaxOutputTokens)
	} else if x.asked.HasCap {
		options.MaxOutput = x.asked.Cap
	}
	if l.translation, refusal = translate.Request(x.call.Format, to, x.call.Body, options); refusal != nil {
		return refusal
	}
	if l.request, refusal = wire.ParseRequest(to, l.translation.Body); refusal == nil {
		x.translated = l
	}
	return refusal
}

// dropSeals is for a conversation whose earlier turns were answered in another format.
func (x *exchange) dropSeals(l *leg) (refusal *wire.Error) {
	body := translate.WithoutSeals(x.call.Format, x.call.Body)
	if len(body) == len(x.call.Body) {
		return nil
	}
	if l.request, refusal = wire.ParseRequest(x.call.Format, body); refusal == nil {
		l.request.Prompt.Tokens = x.asked.Prompt.Tokens // what is stored at the provider
	}
	return refusal
}

// systemLeg is newLeg on the operator's key, which serves nothing without a price.
func (x *exchange) systemLeg(target *catalog.Target) (*leg, *wire.Error) {
	request := x.asked
	if request.Format == wire.Images {
		priced, ok := x.model.Price.PricedImage(request.Image)
		if !ok {
			return nil, refuseImage(request.Image, x.model)
		}
		request = new(*request)
		request.Image = priced
	}
	l, refusal := x.newLeg(target, request)
	switch {
	case refusal != nil:
		x.unfit = append(x.unfit, target.Provider)
		return nil, refusal
	case l.request.Restricted != nil:
		return nil, l.request.Restricted
	case l.request.Searches > 0 && x.model.Price.PerSearch == nil:
		return nil, wire.Unpriced(l.request.SearchField + " (web search) on the model " + wire.Quote(x.model.ID))
	case len(l.request.References) > 0 && x.storedAt != target.Account.ID:
		return nil, wire.Errorf(http.StatusBadRequest, "stored_elsewhere",
			"The request refers to a response that is stored at a provider which does not serve the model %q.", x.model.ID)
	case !target.Account.Usable():
		return nil, wire.Errorf(http.StatusServiceUnavailable, "no_provider_key",
			"The provider %q, which serves the model %q, has no API key.", target.Account.ID, x.model.ID)
	}
	return l, nil
}

// nextLeg takes routes until one can carry the call on the operator's key. If none can,
// it says why the first could not. A route is translated for only when its turn comes.
func (x *exchange) nextLeg() (_ *leg, first *wire.Error) {
	for len(x.routes) > 0 {
		l, refusal := x.systemLeg(x.routes[0])
		if x.routes = x.routes[1:]; refusal == nil {
			return l, nil
		} else if first == nil {
			first = refusal
		}
	}
	return nil, first
}

// spareLeg is the next route that stays within the hold, which was made for the first.
func (x *exchange) spareLeg() *leg {
	for {
		if l, _ := x.nextLeg(); l == nil || x.isWithinHold(l.request) {
			return l
		}
	}
}

func (x *exchange) isWithinHold(request *wire.Request) bool {
	held := x.first.request
	return request.Searches <= held.Searches && inputPasses(request) <= inputPasses(held) && (!x.hold.CapSet || request.MinCap <= x.hold.Cap)
}

// upstream gives the leg the hold's cap, if its API takes one that large.
func (x *exchange) upstream(l *leg) wire.Upstream {
	habits := &l.target.Habits
	to := wire.Upstream{Dialect: habits.Dialect, Model: l.target.UpstreamModel, Cap: x.hold.Cap, HasCap: x.hold.CapSet || l.request.HasCap}
	if habits.LargestCap > 0 && to.Cap > habits.LargestCap {
		to.Cap, to.HasCap = habits.LargestCap, true
	}
	return to
}
