package relay

import (
	"tollgate/internal/ledger"
	"tollgate/internal/wire"
)

// What a hold allows for input that the body does not show, in tokens. These
// suit ordinary use. Usage above them is paid from free funds.
const (
	heldPerImage      = 5_000
	heldPerDocument   = 50_000
	heldPerSearch     = 10_000
	heldForToolPrompt = 800
	heldPerVendorTool = 5_000
	heldForSummary    = 8_192 // the output of a compaction pass
)

// defaultCap is sent when neither the client nor the catalog bounds the output.
const defaultCap = 4_096

// inputPasses is how often the provider reads the input.
func inputPasses(request *wire.Request) int64 {
	if request.Compacts {
		return 2
	}
	return 1
}

// demand bounds the call's cost, from the request and its provider's habits.
func (x *exchange) demand() ledger.Demand {
	request, habits, prompt := x.request, x.target.Habits, &x.request.Prompt
	unseen := habits.TemplateTokens + prompt.Images*heldPerImage + prompt.Documents*heldPerDocument +
		prompt.VendorTools*heldPerVendorTool + request.Searches*heldPerSearch
	if prompt.Tools {
		unseen += heldForToolPrompt
	}
	d := ledger.Demand{
		Tariff:     x.model.Tariff,
		TextTokens: prompt.TextBytes * inputPasses(request), OtherTokens: unseen * inputPasses(request),
		CacheWrite: request.CacheWrite, CacheWriteLong: request.CacheWriteLong, Searches: request.Searches,
		ClientCap: request.Cap, HasCap: request.HasCap, MinCap: request.MinCap, NeedsCap: habits.NeedsCap,
		OutputPerCap: request.Choices, ExtraOutput: request.PredictedBytes,
	}

	switch {
	case x.model.MaxOutputTokens != nil:
		d.MaxCap = int64(*x.model.MaxOutputTokens)
	case request.HasCap:
		d.MaxCap = request.Cap
	default:
		d.MaxCap, d.NeedsCap = defaultCap, true
	}
	switch {
	case x.target.UncappedReasoning:
		d.OutputPerCap, d.ExtraOutput = 0, d.ExtraOutput+d.MaxCap*request.Choices
	case habits.SeparateThinking:
		d.OutputPerCap *= 2 // the answer and the reasoning each get the cap
	}
	if habits.LargestCap > 0 && d.MaxCap > habits.LargestCap {
		d.MaxCap, d.NeedsCap = habits.LargestCap, true
	}
	if request.Compacts {
		d.ExtraOutput += heldForSummary
	}
	return d
}
