DO $$
BEGIN
    IF (SELECT dropped_before > 'epoch' FROM rollup_state) THEN
        RAISE 'old usage rows were dropped, and the books do not hold without their rollups';
    END IF;
END $$;

DROP FUNCTION usage_partition_drop, usage_partition_attach, usage_partition_prepare, usage_lock, summarize_new_pages, entry_tail, usage_tail;
DROP VIEW usage_partitions, allowance_draws, audited_usage, usage_facts;
DROP TABLE entry_totals, usage_totals, usage_rollups, rollup_state;
DROP FUNCTION usage_correction_find_time CASCADE;
ALTER TABLE usage_corrections DROP COLUMN write_order, DROP COLUMN admitted_at;
ALTER TABLE ledger_entries DROP COLUMN write_order;
ALTER TABLE quota_usage_logs DROP COLUMN write_order;
DROP FUNCTION newest_write_order;
DROP SEQUENCE write_order;

ALTER TABLE quota_usage_logs RENAME TO partitioned_usage;
CREATE TABLE quota_usage_logs (LIKE partitioned_usage INCLUDING DEFAULTS INCLUDING CONSTRAINTS);
INSERT INTO quota_usage_logs SELECT * FROM partitioned_usage;

CREATE OR REPLACE VIEW usage_records AS
SELECT u.account_id, u.created_at, u.request_id, u.key_id, u.model_version_id,
    u.model_id, u.provider_id, u.capability, u.key_source,
    coalesce(c.image_count, u.image_count)::integer AS image_count,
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
    u.upstream_model, u.attempts, u.latency_ms, u.first_token_ms
FROM quota_usage_logs u
LEFT JOIN usage_corrections c ON c.account_id = u.account_id AND c.request_id = u.request_id;

DROP TABLE partitioned_usage;
ALTER TABLE quota_usage_logs ADD PRIMARY KEY (account_id, created_at, request_id);

CREATE VIEW allowance_draws AS
SELECT account_id, capability, quota_day, quota_month, request_limit, token_limit, spend_limit_nanos,
    (outcome NOT IN ('PROVIDER_ERROR', 'NOT_FORWARDED'))::integer AS requests,
    allowance_tokens AS used_tokens, 0::bigint AS held_tokens, allowance_nanos AS used_nanos, 0::bigint AS held_nanos
FROM usage_records
WHERE quota_month IS NOT NULL
UNION ALL
SELECT account_id, capability, quota_day, quota_month, request_limit, token_limit, spend_limit_nanos,
    1, 0, allowance_tokens, 0, allowance_nanos
FROM holds
WHERE quota_month IS NOT NULL;
