package billing

import (
	"context"
	"errors"

	"github.com/jackc/pgx/v5"
	"github.com/stripe/stripe-go/v76"

	"tollgate/sql"
)

// lookAtCharge skips a charge whose payment is not stored yet. The sync that
// stores it will read the charge as it then stands.
func (seen *sighting) lookAtCharge(ctx context.Context, chargeID string) error {
	row, err := seen.queries.PaymentGetByCharge(ctx, chargeID)
	if errors.Is(err, pgx.ErrNoRows) {
		return nil
	} else if err != nil {
		return err
	}
	if row.SubscriptionID != nil {
		return seen.lookAtSubscription(ctx, *row.SubscriptionID)
	}
	payment := sql.PaymentSaveParams(row)
	err = seen.addCharge(ctx, &payment, &stripe.Charge{ID: chargeID})
	seen.payments = append(seen.payments, payment)
	return err
}

// addCharge fills in a paid payment's receipt, and how much of it went back.
// The charge may be only an id.
func (seen *sighting) addCharge(ctx context.Context, payment *sql.PaymentSaveParams, charge *stripe.Charge) (err error) {
	if charge == nil || CheckoutStatus(payment.Status) != paid {
		return nil
	}
	if charge.Object == "" || charge.AmountRefunded > 0 {
		params := &stripe.ChargeParams{Params: reading(ctx), Expand: []*string{new("refunds")}}
		if charge, err = seen.stripe.Charges.Get(charge.ID, params); err != nil {
			return seen.failed("read a charge", err)
		}
	}
	var disputes []*stripe.Dispute
	if charge.Disputed {
		disputes, err = all[stripe.Dispute](seen.stripe.Disputes.List(&stripe.DisputeListParams{ListParams: listing(ctx), Charge: &charge.ID}))
		if err != nil {
			return seen.failed("read a charge's disputes", err)
		}
	}
	payment.ChargeID, payment.CreatedAt = &charge.ID, fromUnix(charge.Created)
	if charge.ReceiptURL != "" {
		payment.ReceiptURL = &charge.ReceiptURL
	}
	payment.RefundedNanos = min(int64(fromCents(refundedCents(charge))), payment.TotalNanos)
	payment.DisputedNanos = min(int64(fromCents(withdrawnCents(disputes))), payment.TotalNanos-payment.RefundedNanos)
	return nil
}

// refundedCents prefers the refunds themselves, since Stripe does not promise that
// the charge's total falls when one fails.
func refundedCents(charge *stripe.Charge) (cents int64) {
	if list := charge.Refunds; list == nil || list.HasMore || len(list.Data) == 0 {
		return charge.AmountRefunded
	}
	for _, refund := range charge.Refunds.Data {
		if refund.Status != stripe.RefundStatusFailed && refund.Status != stripe.RefundStatusCanceled {
			cents += refund.Amount
		}
	}
	return cents
}

func withdrawnCents(disputes []*stripe.Dispute) (cents int64) {
	for _, dispute := range disputes {
		if isWithdrawn(dispute) {
			cents += dispute.Amount
		}
	}
	return cents
}

// isWithdrawn goes by the movements of money where there are any, so that it also
// reads a status that is newer than this code. It counts them, because their
// amounts are in the operator's own currency, at the rates of different days.
func isWithdrawn(dispute *stripe.Dispute) bool {
	if dispute.Status == stripe.DisputeStatusWon {
		return false
	}
	if len(dispute.BalanceTransactions) == 0 {
		return dispute.Status == stripe.DisputeStatusNeedsResponse || dispute.Status == stripe.DisputeStatusUnderReview || dispute.Status == stripe.DisputeStatusLost
	}
	withdrawals := 0
	for _, moved := range dispute.BalanceTransactions {
		if moved.Amount < 0 {
			withdrawals++
		} else if moved.Amount > 0 {
			withdrawals--
		}
	}
	return withdrawals > 0
}
