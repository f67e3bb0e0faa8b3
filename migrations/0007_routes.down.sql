DROP TABLE route_health, stored_items;

-- The audit of the version before counts a usage row for each admitted call.
DELETE FROM rate_windows;
UPDATE key_meters SET admitted = admitted - free_calls;
ALTER TABLE key_meters DROP COLUMN free_calls;

-- Other views depend on this one, so it keeps its columns, empty.
CREATE OR REPLACE VIEW usage_records AS
SELECT u.account_id, u.created_at, u.request_id, u.key_id, u.model_version_id,
    u.model_id, u.provider_id, u.capability, u.key_source, u.image_count,
    u.quota_day, u.quota_month, u.request_limit, u.token_limit, u.spend_limit_nanos,
    coalesce(c.input_tokens, u.input_tokens)::bigint AS input_tokens,
    coalesce(c.cache_read_tokens, u.cache_read_tokens)::bigint AS cache_read_tokens,
    coalesce(c.cache_write_tokens, u.cache_write_tokens)::bigint AS cache_write_tokens,
    coalesce(c.cache_write_long_tokens, u.cache_write_long_tokens)::bigint AS cache_write_long_tokens,
    coalesce(c.output_tokens, u.output_tokens)::bigint AS output_tokens,
    coalesce(c.searches, u.searches)::bigint AS searches,
    coalesce(c.cost_nanos, u.cost_nanos)::bigint AS cost_nanos,
    coalesce(c.charged_nanos, u.charged_nanos)::bigint AS charged_nanos,
    coalesce(c.allowance_nanos, u.allowance_nanos)::bigint AS allowance_nanos,
    coalesce(c.allowance_tokens, u.allowance_tokens)::bigint AS allowance_tokens,
    coalesce(c.shortfall_nanos, u.shortfall_nanos)::bigint AS shortfall_nanos,
    coalesce(c.provider_cost_nanos, u.provider_cost_nanos)::bigint AS provider_cost_nanos,
    coalesce(c.outcome, u.outcome)::request_outcome AS outcome,
    coalesce(c.estimated, u.estimated)::boolean AS estimated,
    NULL::text AS upstream_model, NULL::integer AS attempts, NULL::integer AS latency_ms, NULL::integer AS first_token_ms
FROM quota_usage_logs u
LEFT JOIN usage_corrections c ON c.account_id = u.account_id AND c.request_id = u.request_id;

ALTER TABLE usage_corrections DROP COLUMN image_count;
ALTER TABLE quota_usage_logs DROP COLUMN attempts, DROP COLUMN latency_ms, DROP COLUMN first_token_ms, DROP COLUMN upstream_model;
