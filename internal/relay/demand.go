package relay

import (
	"context"

	"tollgate/internal/catalog"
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

// demand bounds the call's cost on its first route, and on any that it may fail over to.
func (x *exchange) demand(l *leg) ledger.Demand {
	request, prompt := l.request, &l.request.Prompt
	d := ledger.Demand{Tariff: x.model.Tariff, TextTokens: prompt.TextBytes, OtherTokens: prompt.Tokens + prompt.Images*heldPerImage}
	switch request.Format {
	case wire.Embeddings:
	case wire.Images:
		if x.model.Price.IsByToken() {
			d.ExtraOutput = request.Choices * mostImageTokens(x.model, request.Image)
		} else {
			d.TextTokens, d.OtherTokens = 0, 0
		}
		d.Tariff, d.Images = d.Tariff.WithPerImage(x.model.Price.DearestImage(request.Image)), request.Choices
	default:
		worst := x.worstRoute(l)
		d.OtherTokens += worst.templateTokens + prompt.Documents*heldPerDocument + prompt.VendorTools*heldPerVendorTool + request.Searches*heldPerSearch
		if prompt.Tools {
			d.OtherTokens += heldForToolPrompt
		}
		d.CacheWrite, d.CacheWriteLong, d.Searches = request.CacheWrite, request.CacheWriteLong, request.Searches
		// Another format may write to the cache unasked, or keep what this one's translation dropped.
		if worst.hasOtherFormat {
			d.CacheWrite, d.CacheWriteLong, d.TextTokens = true, d.CacheWriteLong || x.asked.CacheWriteLong, max(d.TextTokens, x.asked.Prompt.TextBytes)
		}
		d.TextTokens, d.OtherTokens = d.TextTokens*inputPasses(request), d.OtherTokens*inputPasses(request)
		x.boundOutput(&d, l, worst)
	}
	return d
}

func (x *exchange) boundOutput(d *ledger.Demand, l *leg, worst routeHabits) {
	request, habits := l.request, &l.target.Habits
	d.ClientCap, d.HasCap, d.MinCap, d.NeedsCap = request.Cap, request.HasCap, request.MinCap, habits.NeedsCap
	d.OutputPerCap, d.ExtraOutput = request.Choices, request.PredictedBytes
	switch {
	case x.model.MaxOutputTokens != nil:
		d.MaxCap = int64(*x.model.MaxOutputTokens)
	case request.HasCap:
		d.MaxCap = request.Cap
	default:
		d.MaxCap, d.NeedsCap = defaultCap, true
	}
	switch {
	case worst.uncappedReasoning:
		d.OutputPerCap, d.ExtraOutput = 0, d.ExtraOutput+d.MaxCap*request.Choices
	case worst.separateThinking:
		d.OutputPerCap *= 2 // the answer and the reasoning each get the cap
	}
	if habits.LargestCap > 0 && d.MaxCap > habits.LargestCap {
		d.MaxCap, d.NeedsCap = habits.LargestCap, true
	}
	if request.Compacts {
		d.ExtraOutput += heldForSummary
	}
}

// routeHabits are what makes a call dearer on one route than on another.
type routeHabits struct {
	templateTokens, tokenizerPercent    int64
	uncappedReasoning, separateThinking bool
	hasOtherFormat                      bool
}

func (x *exchange) worstRoute(first *leg) (worst routeHabits) {
	add := func(target *catalog.Target) {
		habits := &target.Habits
		worst.templateTokens, worst.tokenizerPercent = max(worst.templateTokens, habits.TemplateTokens), max(worst.tokenizerPercent, habits.TokenizerPercent)
		worst.uncappedReasoning, worst.separateThinking = worst.uncappedReasoning || target.UncappedReasoning, worst.separateThinking || habits.SeparateThinking
	}
	add(first.target)
	for _, spare := range x.routes {
		add(spare)
		format, _ := spare.Account.Kind.FormatFor(&spare.Habits, x.call.Format) // near enough, and it reads no body
		worst.hasOtherFormat = worst.hasOtherFormat || format != first.request.Format
	}
	return worst
}

// boundText is the ledger's CountText.
func (x *exchange) boundText(ctx context.Context, limit int64) int64 {
	return x.first.meter.boundText(ctx, limit, x.worstRoute(x.first).tokenizerPercent)
}

// tokensPerImage is the output that a hold allows for an image of 1024x1024, by its quality.
var tokensPerImage = map[string]int64{"low": 500, "medium": 2_000, "xhigh": 15_000, "max": 30_000}

// mostImageTokens stands in for a cap, which images lack.
func mostImageTokens(model *catalog.Model, image wire.ImageSpec) int64 {
	const highQuality, square, largestAuto = 7_500, 1024 * 1024, 1536 * 1024
	if model.MaxOutputTokens != nil {
		return int64(*model.MaxOutputTokens)
	}
	tokens, known := tokensPerImage[image.Quality]
	if !known {
		tokens = highQuality
	}
	if width, height := image.Edges(); width > 0 {
		return tokens * max(width*height, square) / square
	}
	return tokens * largestAuto / square
}
