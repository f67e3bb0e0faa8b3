package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"

	"tollgate/internal/testkit/fakestripe"
	outside "tollgate/internal/testkit/rig"
)

const (
	payments      = 20
	paymentTarget = 2 * time.Second
)

// measurePayments times each of a few new users from their payment's webhook to their
// first call that passes. It gives how many calls were served.
func measurePayments(ctx context.Context, r *rig) (served int, err error) {
	var waits []time.Duration
	for i := range payments {
		wait, err := timePayment(ctx, r, fmt.Sprintf("buyer%d@example.com", i))
		if err != nil {
			return 0, fmt.Errorf("a payment: %w", err)
		}
		waits = append(waits, wait.Round(time.Millisecond))
	}
	slowest, verdict := slices.Max(waits), "met"
	if slices.Sort(waits); slowest >= paymentTarget {
		verdict = "MISSED"
	}
	fmt.Printf("\nFrom webhook to usable credit, over %d payments: median %s, slowest %s (target: under %s, %s).\n",
		payments, waits[payments/2], slowest, paymentTarget, verdict)
	return payments, nil
}

func timePayment(ctx context.Context, r *rig, email string) (time.Duration, error) {
	tollgate := &outside.Process{URL: r.tollgate.url}
	user, userErr := r.admin(ctx, `createUser(input: {email: %q, planId: "payg"}) { id }`, email)
	key, keyErr := r.admin(ctx, `createApiKey(input: {userId: %s, name: "bench"}) { secret }`, user.Get("id").Raw)
	signIn, signInErr := r.admin(ctx, `signInAs(userId: %s) { token }`, user.Get("id").Raw)
	checkout, checkoutErr := tollgate.Mutate(ctx, signIn.Get("token").Str, `createCreditCheckout(input: {amount: "10"}) { url }`)
	if err := errors.Join(userErr, keyErr, signInErr, checkoutErr); err != nil {
		return 0, err
	}
	call := map[string]any{"model": "bench", "max_tokens": 100, "messages": []map[string]string{{"role": "user", "content": "Hello"}}}
	start := time.Now()
	_, err := r.stripe.Pay(fakestripe.CheckoutID(checkout.Get("url").Str), fakestripe.Payment{})
	for status := http.StatusPaymentRequired; err == nil && status != http.StatusOK; {
		if status != http.StatusPaymentRequired || time.Since(start) > time.Minute {
			return 0, fmt.Errorf("the buyer's call got %d", status)
		}
		time.Sleep(2 * time.Millisecond)
		status, _, err = tollgate.Post(ctx, "/v1/chat/completions", key.Get("secret").Str, call)
	}
	return time.Since(start), err
}
