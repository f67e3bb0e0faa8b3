-- PostgreSQL cannot drop an enum's values, so entry_kind keeps its three.
DROP VIEW standings;
ALTER TABLE user_quotas DROP COLUMN anniversary, DROP COLUMN paid_until;
ALTER TABLE ledger_entries DROP COLUMN payment_id;
DROP TABLE audit_runs, stripe_event_cursor, stripe_events, payments, subscriptions, checkouts, stripe_customers, billing_accounts, stripe_prices;
DROP TYPE stripe_event_state, payment_status, checkout_status, billing_interval;

CREATE VIEW standings AS
SELECT u.id AS account_id,
    (u.suspended_at IS NOT NULL)::boolean AS is_suspended,
    p.tier,
    p.has_allowance AS plan_has_allowance,
    -- A daily override alone must not make an allowance, since nothing would bound its cost.
    (p.has_allowance OR coalesce(q.monthly_token_limit, q.monthly_spend_limit_nanos) IS NOT NULL)::boolean AS has_allowance,
    coalesce(q.daily_text_limit, p.daily_text_limit, 1000000000000000000)::bigint AS text_limit,
    coalesce(q.daily_image_limit, p.daily_image_limit, 1000000000000000000)::bigint AS image_limit,
    coalesce(q.daily_embedding_limit, p.daily_embedding_limit, 1000000000000000000)::bigint AS embedding_limit,
    coalesce(q.monthly_token_limit, p.monthly_token_limit, 1000000000000000000)::bigint AS token_limit,
    coalesce(q.monthly_spend_limit_nanos, p.monthly_spend_limit_nanos, 1000000000000000000)::bigint AS spend_limit_nanos,
    q.quota_day, q.text_requests, q.image_requests, q.embedding_requests,
    q.quota_month, q.used_tokens, q.held_tokens, q.used_nanos, q.held_nanos
FROM users u
JOIN plans p ON p.id = u.plan_id
JOIN user_quotas q ON q.account_id = u.id;
