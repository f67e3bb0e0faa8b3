package billing

import (
	"cmp"
	"slices"
	"time"

	"github.com/stripe/stripe-go/v76"

	"tollgate/sql"
)

// invoice is what one of a subscription's invoices is for, and how it was paid.
type invoice struct {
	payment sql.PaymentSaveParams
	priceID string
	endsAt  int64
	isOpen  bool
}

// invoiceOf skips the lines that give credit for unused time.
func invoiceOf(from *stripe.Invoice, prices map[string]sql.StripePrice, presentPriceID string) invoice {
	read := invoice{priceID: presentPriceID, isOpen: from.Status == stripe.InvoiceStatusOpen}
	if from.Lines == nil {
		return read
	}
	for _, line := range from.Lines.Data {
		if line.Amount >= 0 && line.Period != nil && line.Period.End > read.endsAt {
			read.endsAt = line.Period.End
			if line.Price != nil && prices[line.Price.ID].PlanID != nil {
				read.priceID = line.Price.ID
			}
		}
	}
	return read
}

func (i invoice) isPaid() bool { return CheckoutStatus(i.payment.Status) == paid }

// termsOf is the rule of what a subscription grants. Invoices come newest first.
//
// Stripe moves the period on before the renewal is paid, so only the invoices say how
// far the plan is paid for.
func termsOf(subscription *stripe.Subscription, priceID string, prices map[string]sql.StripePrice, invoices []invoice, grace time.Duration) sql.SubscriptionSaveParams {
	row := sql.SubscriptionSaveParams{
		ID: subscription.ID, PriceID: priceID, StripeStatus: string(subscription.Status),
		StartedAt: fromUnix(cmp.Or(subscription.StartDate, subscription.Created)), PeriodEndsAt: fromUnix(subscription.CurrentPeriodEnd),
	}
	// A change of interval moves Stripe's anchor. Following it would refill the allowance.
	row.Anniversary = row.StartedAt
	if subscription.CancelAt != 0 {
		row.CancelsAt = new(fromUnix(subscription.CancelAt))
	} else if subscription.CancelAtPeriodEnd {
		row.CancelsAt = &row.PeriodEndsAt
	}
	if index := slices.IndexFunc(invoices, func(i invoice) bool { return i.isOpen }); index >= 0 {
		row.OpenInvoiceURL = invoices[index].payment.ReceiptURL
	}

	last := slices.IndexFunc(invoices, invoice.isPaid)
	switch {
	case subscription.Status == stripe.SubscriptionStatusTrialing:
		row.PaidUntil = &row.PeriodEndsAt
	case last < 0:
		return row
	default:
		row.PaidUntil = new(fromUnix(cmp.Or(invoices[last].endsAt, subscription.CurrentPeriodEnd)))
		if subscription.TrialEnd != 0 && row.PaidUntil.Unix() > subscription.TrialEnd { // a trial's end refills only once it is paid for
			row.Anniversary = fromUnix(subscription.TrialEnd)
		}
		if subscription.Status == stripe.SubscriptionStatusPastDue { // a change that is not paid for gives nothing
			row.PriceID = invoices[last].priceID
		} else if paidFor := invoices[last].priceID; paidFor != priceID && isCoveredBy(prices[priceID], prices[paidFor]) {
			row.PriceID, row.NextPriceID = paidFor, &priceID
		}
		if wentBack(invoices, invoices[last].endsAt) {
			return row
		}
	}

	switch subscription.Status {
	case stripe.SubscriptionStatusActive, stripe.SubscriptionStatusTrialing, stripe.SubscriptionStatusPastDue:
		until := row.PaidUntil.Add(grace)
		if subscription.PauseCollection != nil { // no renewal is on its way
			until = *row.PaidUntil
		}
		if row.CancelsAt != nil && row.CancelsAt.Before(until) {
			until = *row.CancelsAt
		}
		row.AccessUntil = &until
	default:
	}
	return row
}

// isCoveredBy reports whether a move to a price waits for the end of the paid period. With
// credit for the unused time, a user could spend a large allowance and get its price back.
func isCoveredBy(wanted, paidFor sql.StripePrice) bool {
	return wareOf(wanted).interval == wareOf(paidFor).interval && wanted.AmountNanos <= paidFor.AmountNanos
}

// wentBack reports whether all that was paid for a period has been refunded or withdrawn.
func wentBack(invoices []invoice, periodEnd int64) bool {
	total, returned := sumPaid(invoices, func(endsAt int64) bool { return endsAt == periodEnd })
	if total == 0 { // after a move from yearly to monthly, Stripe pays the months with the rest of the year
		total, returned = sumPaid(invoices, func(endsAt int64) bool { return endsAt > periodEnd })
	}
	return total > 0 && returned == total
}

func sumPaid(invoices []invoice, isWanted func(endsAt int64) bool) (total, returned int64) {
	for _, i := range invoices {
		if i.isPaid() && isWanted(i.endsAt) {
			total, returned = total+i.payment.TotalNanos, returned+i.payment.RefundedNanos+i.payment.DisputedNanos
		}
	}
	return total, returned
}
