package ledger

import (
	"slices"
	"time"

	"tollgate/internal/account"
	"tollgate/internal/id"
	"tollgate/internal/money"
)

// book is the locked accounts' state during one batch, and what the batch has
// decided. It does no I/O.
type book struct {
	now     time.Time
	wallets map[id.ID]*wallet
	keys    map[id.ID]*key
	holds   map[id.ID]openHold // by request
	// lapsed has the charge of requests that still stand at their checkpoint.
	lapsed map[id.ID]money.Amount

	opened    []opening
	closed    []closing
	corrected []closing
}

// ref names a request.
type ref struct{ accountID, keyID, requestID id.ID }

type openHold struct {
	amount      money.Amount
	leaseEndsAt time.Time
	checkpoint  Bill
}

type opening struct {
	*Admission
	amount money.Amount
}

type closing struct {
	ref
	bill    Bill
	charged money.Amount
	// chargedBefore is what a corrected request had been charged.
	chargedBefore money.Amount
}

func (c closing) shortfall() money.Amount { return c.bill.Cost - c.charged }

// verdict answers an admission. A refusal has changed nothing.
type verdict struct {
	fit
	admittedAt time.Time
	window     Window
	refusal    error
}

// admit decides on a request, and holds its worst case if it may go.
func (b *book) admit(a *Admission) verdict {
	k := b.keys[a.Key.KeyID]
	if err := k.check(a.Key); err != nil {
		return verdict{refusal: err}
	}
	chosen, refusal := decide(a, k)
	if refusal == nil {
		k.admitted++
		k.hold(chosen.hold)
		b.opened = append(b.opened, opening{Admission: a, amount: chosen.hold})
	}
	return verdict{fit: chosen, admittedAt: b.now, window: k.window(), refusal: refusal}
}

func decide(a *Admission, k *key) (fit, error) {
	if k.before.Models != nil && !slices.Contains(k.before.Models, a.Model) {
		return fit{}, ErrModelNotAllowed
	}
	if k.window().Remaining == 0 {
		return fit{}, ErrRateLimited
	}
	// With no funds at all, no count could change the answer.
	if total := min(k.wallet.total, k.allowed().total); a.CountText != nil && total > 0 && a.Demand.worthCounting(k.free()) {
		return fit{}, &countNeeded{limit: a.Demand.payableText(total)}
	}
	style := capStyle{fitToBalance: k.before.FitToBalance, powerOfTwo: a.Key.Kind == account.FriendKey}
	chosen, ok := a.Demand.fitTo(k.free(), style)
	if !ok {
		return fit{}, explainShortage(&a.Demand, k, style, chosen.hold)
	}
	return chosen, nil
}

// explainShortage blames what would still be short with no request open, and
// otherwise whichever has less free.
func explainShortage(d *Demand, k *key, style capStyle, needed money.Amount) *FundsError {
	allowed := k.allowed()
	refusal := &FundsError{Needed: needed}
	switch {
	case needed > k.wallet.total:
	case needed > allowed.total:
		refusal.KeyLimit = true
	default:
		refusal.OnlyHolds, refusal.KeyLimit = true, allowed.free() < k.wallet.free()
	}
	short := k.wallet.purse
	if refusal.KeyLimit {
		short = allowed
	}
	refusal.Total, refusal.Held = short.total, short.held
	if fitting := d.capFor(k.free(), style); fitting >= max(d.MinCap, 1) {
		refusal.FittingCap = fitting
	}
	return refusal
}

// settle closes a request's hold. If the hold has lapsed, it corrects the
// checkpoint's charge. A repeat changes nothing.
func (b *book) settle(r ref, bill Bill) {
	k := b.keys[r.keyID]
	if hold, open := b.holds[r.requestID]; open {
		delete(b.holds, r.requestID)
		charged := payable(k, bill.Cost, hold.amount)
		k.hold(-hold.amount)
		k.spend(charged)
		b.closed = append(b.closed, closing{ref: r, bill: bill, charged: charged})
		if bill.Outcome == Lapsed {
			b.lapsed[r.requestID] = charged
		}
	} else if before, lapsed := b.lapsed[r.requestID]; lapsed {
		delete(b.lapsed, r.requestID)
		charged := payable(k, bill.Cost, before)
		k.spend(charged - before)
		b.corrected = append(b.corrected, closing{ref: r, bill: bill, charged: charged, chargedBefore: before})
	}
}

// payable is as much of cost as the request's own funds and the free ones
// cover. It never takes another request's hold, or passes the key's limit.
func payable(k *key, cost, secured money.Amount) money.Amount {
	return min(cost, secured+k.free())
}

// lapse closes a hold at its checkpoint, unless its node has renewed it meanwhile.
func (b *book) lapse(r ref) {
	if hold, open := b.holds[r.requestID]; open && !hold.leaseEndsAt.After(b.now) {
		bill := hold.checkpoint
		bill.Outcome, bill.Estimated = Lapsed, true
		b.settle(r, bill)
	}
}
