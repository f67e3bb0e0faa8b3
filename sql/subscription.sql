-- name: SubscriptionSave :exec
INSERT INTO subscriptions (
    id, account_id, customer_id, price_id, stripe_status, started_at, anniversary,
    period_ends_at, cancels_at, paid_until, access_until, open_invoice_url, next_price_id
) VALUES (
    @id, @account_id, @customer_id, @price_id, @stripe_status, @started_at, @anniversary,
    @period_ends_at, @cancels_at, @paid_until, @access_until, @open_invoice_url, @next_price_id
)
ON CONFLICT (id) DO UPDATE
SET price_id = excluded.price_id, next_price_id = excluded.next_price_id, stripe_status = excluded.stripe_status, anniversary = excluded.anniversary,
    period_ends_at = excluded.period_ends_at, cancels_at = excluded.cancels_at, paid_until = excluded.paid_until,
    access_until = excluded.access_until, open_invoice_url = excluded.open_invoice_url, checked_at = excluded.checked_at;

-- name: SubscriptionListOfAccount :many
-- The first one counts: one that grants a plan, the highest, and then a live one, the oldest.
SELECT sqlc.embed(s), p.plan_id::text AS plan_id, p.billing_interval::text AS billing_interval, p.amount_nanos,
    coalesce(s.access_until > tollgate_now(), false)::boolean AS grants_plan, coming.plan_id AS next_plan_id
FROM subscriptions s
JOIN stripe_prices p ON p.id = s.price_id
JOIN plans ON plans.id = p.plan_id
LEFT JOIN stripe_prices coming ON coming.id = s.next_price_id
WHERE s.account_id = @account_id
ORDER BY grants_plan DESC, s.is_live DESC, plans.tier DESC, s.started_at, s.id;

-- name: SubscriptionListDuplicates :many
SELECT s.account_id, u.email, array_agg(s.id ORDER BY s.started_at, s.id)::text[] AS subscription_ids
FROM subscriptions s
JOIN users u ON u.id = s.account_id
WHERE s.is_live AND s.paid_until IS NOT NULL
GROUP BY s.account_id, u.email
HAVING count(*) > 1
ORDER BY s.account_id
LIMIT @max_rows;
