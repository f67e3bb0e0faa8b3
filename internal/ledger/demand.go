package ledger

import (
	"math/bits"
	"sort"

	"tollgate/internal/money"
)

const (
	// minCap is the shortest answer that is worth forwarding a request for.
	minCap = 16
	// Where half of the funds buys less than this, one request gets them all.
	nearZeroCap = 256
)

// Demand bounds what a request can cost.
type Demand struct {
	Tariff money.Tariff

	TextTokens  int64 // the part of the input that a count can bound more tightly
	OtherTokens int64
	// The cache writes that the input can be billed as.
	CacheWrite, CacheWriteLong bool
	Searches, Images           int64

	ClientCap int64 // if HasCap
	HasCap    bool
	MaxCap    int64 // the model's most
	MinCap    int64 // the least that the provider would take, if above minCap
	NeedsCap  bool  // a cap must be sent even when the funds cover MaxCap
	// The output is at most the cap times OutputPerCap, plus ExtraOutput.
	OutputPerCap int64
	ExtraOutput  int64
}

// fit is a cap, and the hold that it takes.
type fit struct {
	cap    int64
	capSet bool // by the gateway
	hold   claim
}

// capStyle is how a key wants a cap chosen.
type capStyle struct {
	fitToBalance bool
	// powerOfTwo keeps a friend from working out the owner's balance.
	powerOfTwo bool
}

// rates are the dearest that this request can incur, with all input at one rate.
func (d *Demand) rates() money.Rates {
	rates := d.Tariff.Dearest(d.TextTokens + d.OtherTokens)
	rates.Input = max(rates.Input, rates.CacheRead)
	if d.CacheWrite {
		rates.Input = max(rates.Input, rates.CacheWrite)
	}
	if d.CacheWriteLong {
		rates.Input = max(rates.Input, rates.CacheWriteLong)
	}
	return rates
}

// worstCase goes with rates. No usage within the bounds takes more of the
// allowance or of credits, because an allowance pays for the first tokens.
func (d *Demand) worstCase(outputCap int64) money.Usage {
	return money.Usage{Input: d.TextTokens + d.OtherTokens, Output: outputCap*d.OutputPerCap + d.ExtraOutput, Searches: d.Searches, Images: d.Images}
}

// holdFor gives what the usage would hold, and whether the funds have that.
func (d *Demand) holdFor(usage money.Usage, f funds) (claim, bool) {
	rates, all := d.rates(), usage.Input+usage.Output
	hold := f.split(rates, usage)
	// Cheaper tokens than the worst would make the spend reach further.
	covered, tokens := firstTokens(usage, f.tokens)
	hold.tokens = tokens
	// The two parts are not rounded apart, so either may get the odd nano-dollar.
	hold.credits = max(hold.credits, rates.Cost(money.Usage{Input: usage.Input - covered.Input, Output: usage.Output - covered.Output}))
	return hold, hold.credits <= f.credits && hold.total() <= f.key && (!f.allowanceOnly || hold.tokens == all && (usage.Images == 0 || f.tokens > 0))
}

func (d *Demand) affords(usage money.Usage, f funds) bool {
	_, ok := d.holdFor(usage, f)
	return ok
}

// worthCounting reports whether the text's bound takes over a quarter of the funds.
func (d *Demand) worthCounting(f funds) bool {
	return !d.affords(money.Usage{Input: d.TextTokens}, f.share(4))
}

// payableText is the most text tokens that the funds could pay for. A count can stop there.
func (d *Demand) payableText(f funds) int64 {
	return largest(d.TextTokens, func(tokens int64) bool {
		smaller := *d
		smaller.TextTokens = tokens
		return smaller.affords(money.Usage{Input: tokens}, f)
	})
}

func (d *Demand) allowancePaysInput(f funds) bool {
	f.key, f.credits, f.allowanceOnly = money.Unpayable, 0, true
	return f.tokens > 0 && d.affords(money.Usage{Input: d.TextTokens + d.OtherTokens}, f)
}

// wanted is the cap that unlimited funds would give.
func (d *Demand) wanted(style capStyle) fit {
	switch {
	case d.HasCap && d.ClientCap <= d.MaxCap:
		return fit{cap: d.ClientCap}
	case !d.HasCap && !d.NeedsCap:
		return fit{cap: d.MaxCap}
	}
	return style.set(d.MaxCap)
}

func (s capStyle) set(outputCap int64) fit {
	if s.powerOfTwo && outputCap > 0 {
		outputCap = 1 << (bits.Len64(uint64(outputCap)) - 1)
	}
	return fit{cap: outputCap, capSet: true}
}

// floor is the lowest cap that the gateway will set.
func (d *Demand) floor(style capStyle) int64 {
	floor := max(minCap, d.MinCap)
	if style.powerOfTwo {
		floor = 1 << bits.Len64(uint64(floor-1))
	}
	return min(floor, d.wanted(style).cap)
}

// capFor is the largest cap that the funds pay for, up to the wanted one. It is
// -1 if they do not even pay for the input.
func (d *Demand) capFor(f funds, style capStyle) int64 {
	return largest(d.wanted(style).cap, func(outputCap int64) bool { return d.affords(d.worstCase(outputCap), f) })
}

// fitTo chooses the cap and the hold. If the funds are too few, it gives the
// smallest hold that would have been admitted, and false.
func (d *Demand) fitTo(f funds, style capStyle) (chosen fit, ok bool) {
	chosen = d.wanted(style)
	if d.mustLower(chosen.cap, f, style) {
		// Take about half, so that a second request still fits.
		floor, outputCap := d.floor(style), d.capFor(f.share(2), style)
		if outputCap < max(nearZeroCap, floor) {
			outputCap = max(d.capFor(f, style), floor)
		}
		if outputCap < chosen.cap {
			chosen = style.set(outputCap)
		}
	}
	chosen.hold, ok = d.holdFor(d.worstCase(chosen.cap), f)
	return chosen, ok
}

// mustLower leaves a client's own cap alone, unless it cannot be paid and is
// probably a coding agent's, who always asks for a huge one.
func (d *Demand) mustLower(wantedCap int64, f funds, style capStyle) bool {
	if !d.HasCap {
		return !d.affords(d.worstCase(wantedCap), f.share(2))
	}
	return !d.affords(d.worstCase(wantedCap), f) && (style.fitToBalance || d.allowancePaysInput(f))
}

// largest finds the last n from 0 to most that fits, or -1 if none does.
func largest(most int64, fits func(n int64) bool) int64 {
	return int64(sort.Search(int(most)+1, func(n int) bool { return !fits(int64(n)) })) - 1
}
