-- name: ForecastUsage :many
-- An account's use of the operator's keys since a day.
SELECT date_trunc('day', r.created_at, 'UTC')::timestamptz AS day, r.model_id, r.capability, (k.kind = 'FRIEND')::boolean AS is_friends,
    count(*) AS requests, sum(r.cost_nanos)::bigint AS cost_nanos,
    sum(r.input_tokens + r.cache_write_tokens + r.cache_write_long_tokens + r.output_tokens)::bigint AS tokens,
    sum(r.cache_read_tokens)::bigint AS cache_read_tokens
FROM usage_records r
JOIN api_keys k ON k.account_id = r.account_id AND k.id = r.key_id
WHERE r.account_id = @account_id AND r.created_at >= @from_day AND r.key_source = 'SYSTEM'
GROUP BY 1, 2, 3, 4;
