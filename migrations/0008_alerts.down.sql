DROP TABLE codes, code_batches, auto_charges, auto_top_ups, account_links, troubles, alerts, crossings;
DROP TYPE link_purpose;

DROP VIEW standings;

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
    q.quota_month, q.used_tokens, q.held_tokens, q.used_nanos, q.held_nanos,
    q.anniversary, q.paid_until
FROM users u
JOIN plans p ON p.id = u.plan_id
JOIN user_quotas q ON q.account_id = u.id;

ALTER TABLE users DROP COLUMN awaits_verification, DROP COLUMN wants_alert_mail;
ALTER TABLE wallets DROP COLUMN alert_below_nanos, DROP COLUMN top_up_below_nanos;
