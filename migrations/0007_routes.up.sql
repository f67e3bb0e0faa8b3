-- How a request was served. provider_id and upstream_model are the route of its last
-- attempt. NULL is not known. No column has a default, so no row is rewritten.
ALTER TABLE quota_usage_logs
    ADD COLUMN attempts integer,
    ADD COLUMN latency_ms integer,
    ADD COLUMN first_token_ms integer,
    ADD COLUMN upstream_model text;

ALTER TABLE usage_corrections ADD COLUMN image_count integer;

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

-- The part of "admitted" that cost nothing, and so has no usage row.
ALTER TABLE key_meters ADD COLUMN free_calls bigint NOT NULL DEFAULT 0;

-- Users share the operator's provider accounts. This says who made each response, or
-- item of one, that is stored there, and how large its request was.
CREATE TABLE stored_items (
    account_id uuid NOT NULL,
    item_id text NOT NULL,
    request_id uuid NOT NULL,
    provider_id text NOT NULL,
    input_tokens bigint NOT NULL,
    output_tokens bigint NOT NULL,
    created_at timestamptz NOT NULL DEFAULT tollgate_now(),
    PRIMARY KEY (account_id, item_id)
);

CREATE INDEX stored_items_by_age ON stored_items (created_at);

-- Nodes count in memory and add here now and then. 'epoch' is never.
CREATE TABLE route_health (
    provider_id text NOT NULL,
    upstream_model text NOT NULL,
    hour timestamptz NOT NULL,
    answers bigint NOT NULL,
    failures bigint NOT NULL,
    first_token_ms bigint NOT NULL, -- summed over the answers
    answered_at timestamptz NOT NULL,
    failed_at timestamptz NOT NULL,
    cools_until timestamptz NOT NULL,
    failure text NOT NULL, -- in Tollgate's words
    PRIMARY KEY (provider_id, upstream_model, hour)
);
