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
	Searches                   int64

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
	hold   money.Amount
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

func (d *Demand) worstCase(outputCap int64) money.Amount {
	return d.rates().Cost(money.Usage{
		Input: d.TextTokens + d.OtherTokens, Output: outputCap*d.OutputPerCap + d.ExtraOutput, Searches: d.Searches,
	})
}

// worthCounting reports whether the text's bound takes over a quarter of funds.
func (d *Demand) worthCounting(funds money.Amount) bool {
	return d.rates().Cost(money.Usage{Input: d.TextTokens}) > funds/4
}

// payableText is the most text tokens that funds could pay for. A count can stop there.
func (d *Demand) payableText(funds money.Amount) int64 {
	return largest(d.TextTokens, func(tokens int64) bool {
		smaller := *d
		smaller.TextTokens = tokens
		return smaller.rates().Cost(money.Usage{Input: tokens}) <= funds
	})
}

// wanted is the cap that unlimited funds would give.
func (d *Demand) wanted(style capStyle) fit {
	switch {
	case d.HasCap && d.ClientCap <= d.MaxCap:
		return fit{cap: d.ClientCap, hold: d.worstCase(d.ClientCap)}
	case !d.HasCap && !d.NeedsCap:
		return fit{cap: d.MaxCap, hold: d.worstCase(d.MaxCap)}
	}
	return d.setCap(d.MaxCap, style)
}

func (d *Demand) setCap(outputCap int64, style capStyle) fit {
	if style.powerOfTwo && outputCap > 0 {
		outputCap = 1 << (bits.Len64(uint64(outputCap)) - 1)
	}
	return fit{cap: outputCap, capSet: true, hold: d.worstCase(outputCap)}
}

// floor is the lowest cap that the gateway will set.
func (d *Demand) floor(style capStyle) int64 {
	floor := max(minCap, d.MinCap)
	if style.powerOfTwo {
		floor = 1 << bits.Len64(uint64(floor-1))
	}
	return min(floor, d.wanted(style).cap)
}

// capFor is the largest cap that funds pay for, up to the wanted one. It is -1
// if they do not even pay for the input.
func (d *Demand) capFor(funds money.Amount, style capStyle) int64 {
	return largest(d.wanted(style).cap, func(outputCap int64) bool { return d.worstCase(outputCap) <= funds })
}

// fitTo chooses the cap and the hold. If funds are too few, it gives the
// smallest hold that would have been admitted, and false.
func (d *Demand) fitTo(funds money.Amount, style capStyle) (fit, bool) {
	wanted := d.wanted(style)
	if d.HasCap && (wanted.hold <= funds || !style.fitToBalance) {
		return wanted, wanted.hold <= funds
	}
	if wanted.hold <= funds/2 {
		return wanted, true
	}

	// Take about half, so that a second request still fits.
	floor, outputCap := d.floor(style), d.capFor(funds/2, style)
	if outputCap < max(nearZeroCap, floor) {
		outputCap = d.capFor(funds, style)
	}
	if max(outputCap, floor) == wanted.cap {
		return wanted, outputCap >= floor
	}
	return d.setCap(max(outputCap, floor), style), outputCap >= floor
}

// largest finds the last n from 0 to most that fits, or -1 if none does.
func largest(most int64, fits func(n int64) bool) int64 {
	return int64(sort.Search(int(most)+1, func(n int) bool { return !fits(int64(n)) })) - 1
}
