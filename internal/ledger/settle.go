package ledger

import "cmp"

// settle closes a request's hold. If the hold has lapsed, it corrects the
// checkpoint's charge. A repeat changes nothing.
func (b *book) settle(r ref, bill Bill) {
	k := b.keys[r.keyID]
	var requests int64
	if !bill.Outcome.counts() {
		requests = -1
	}
	if hold, open := b.holds[r.requestID]; open {
		delete(b.holds, r.requestID)
		closed := b.close(r, bill, hold.stake)
		b.move(k, hold.terms, requests, hold.negated(), closed.paid.claim)
		b.closed = append(b.closed, closed)
		if bill.Outcome == Lapsed {
			b.lapsed[r.requestID] = closed.paid
		}
	} else if before, lapsed := b.lapsed[r.requestID]; lapsed {
		delete(b.lapsed, r.requestID)
		corrected := b.close(r, bill, before)
		corrected.chargedBefore = before.credits
		b.move(k, before.terms, requests, claim{}, before.negated())
		b.move(k, before.terms, 0, claim{}, corrected.paid.claim)
		b.corrected = append(b.corrected, corrected)
	} else {
		k.touch()
	}
	k.payer.wallet.repay()
}

// close pays as much of the bill as the request's own stake and the free funds
// cover. It never takes another request's hold, or passes the key's limit.
func (b *book) close(r ref, bill Bill, secured stake) closing {
	closed := closing{ref: r, bill: bill, paid: secured}
	if secured.source == UserSource {
		closed.bill.ProviderCost = 0 // to the operator
		return closed
	}
	f := b.free(b.keys[r.keyID], secured.terms)
	f.credits, f.tokens, f.spend, f.key = f.credits+secured.credits, f.tokens+secured.tokens, f.spend+secured.spend, f.key+secured.total()
	closed.paid.claim = f.pay(bill.Rates, bill.payable())
	return closed
}

// lapse closes a hold at its checkpoint, unless its node has renewed it meanwhile.
func (b *book) lapse(r ref) {
	if hold, open := b.holds[r.requestID]; open && !hold.leaseEndsAt.After(b.now) {
		bill := *cmp.Or(hold.checkpoint, &Bill{})
		bill.Outcome, bill.Estimated = Lapsed, true
		b.settle(r, bill)
	}
}
