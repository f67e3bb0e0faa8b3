package relay

import (
	"context"
	"math"
	"sync"

	"tollgate/internal/catalog"
	"tollgate/internal/ledger"
	"tollgate/internal/tokens"
	"tollgate/internal/wire"
)

// What an estimate charges for input that is not text, in tokens.
const (
	estimatedPerImage    = 1_600
	estimatedPerDocument = 5_000
	framingPerMessage    = 4
	framingPerRequest    = 3
)

// countedPerCheckpoint keeps a long prompt from being counted whole for a
// checkpoint, which is hardly ever used.
const countedPerCheckpoint = 2_000

// meter works out a call's bill. The stream feeds it while the lease's renewal reads it.
type meter struct {
	request *wire.Request
	model   *catalog.Model
	target  *catalog.Target

	reading sync.Mutex // guards reply, and is never held for long
	reply   *wire.Reply

	counting      sync.Mutex // guards the tallies
	input, output tokens.Tally
	inputQueued   bool
}

func newMeter(request *wire.Request, model *catalog.Model, target *catalog.Target) *meter {
	return &meter{request: request, model: model, target: target, reply: wire.NewReply(request, model.MaxSaneCount())}
}

// with runs read on the reply, and gives its result.
func with[T any](m *meter, read func(*wire.Reply) T) T {
	m.reading.Lock()
	defer m.reading.Unlock()
	return read(m.reply)
}

// boundText is the count with a margin for the provider's own tokenizer. Text
// that was not reached keeps its bound in bytes.
func (m *meter) boundText(ctx context.Context, limit int64) int64 {
	m.counting.Lock()
	defer m.counting.Unlock()
	percent, passes := m.target.Habits.TokenizerPercent, inputPasses(m.request)
	m.countInput(ctx, limit*100/percent/passes)
	return ((m.input.Tokens+m.unwrittenInput())*percent/100 + 1 + m.input.PendingBytes) * passes
}

func (m *meter) countInput(ctx context.Context, limit int64) {
	if !m.inputQueued {
		m.inputQueued = true
		m.input.Add(m.request.Prompt.Texts...)
	}
	m.input.Count(ctx, limit)
}

// unwrittenInput is the text tokens that no count of the texts would find.
func (m *meter) unwrittenInput() int64 {
	prompt := &m.request.Prompt
	return framingPerRequest + prompt.Messages*framingPerMessage + prompt.SealedBytes/tokens.TypicalBytes
}

// checkpoint is the bill if the node were to die now.
func (m *meter) checkpoint(ctx context.Context) (ledger.Bill, bool) {
	// If the settlement is counting, the last checkpoint will do.
	if !with(m, (*wire.Reply).Begun) || !m.counting.TryLock() {
		return ledger.Bill{}, false
	}
	defer m.counting.Unlock()
	return m.price(ctx, m.input.Tokens+countedPerCheckpoint), true
}

// bill prices the reported usage, and counts what was not reported until ctx ends.
func (m *meter) bill(ctx context.Context) ledger.Bill {
	m.counting.Lock()
	defer m.counting.Unlock()
	return m.price(ctx, math.MaxInt64)
}

// price counts the input up to inputLimit tokens, and takes the rest to be alike.
func (m *meter) price(ctx context.Context, inputLimit int64) ledger.Bill {
	report := with(m, func(reply *wire.Reply) wire.Report {
		report := reply.Report()
		if !report.OutputKnown {
			m.output.Add(reply.TakeOutput())
		}
		return report
	})
	usage := report.Usage
	if !report.OutputKnown {
		m.output.Count(ctx, math.MaxInt64)
		usage.Output = max(usage.Output, m.output.Estimate())
	}
	if !report.InputKnown {
		m.countInput(ctx, inputLimit)
		prompt := &m.request.Prompt
		usage.Input = m.input.Estimate() + m.unwrittenInput() + prompt.Images*estimatedPerImage + prompt.Documents*estimatedPerDocument
	}
	return ledger.Bill{
		Usage: usage, Rates: m.model.Tariff.RatesFor(usage), ProviderCost: m.target.Tariff.Cost(usage),
		Estimated: !report.InputKnown || !report.OutputKnown,
	}
}
