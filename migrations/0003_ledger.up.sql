-- Whoever changes an account's money first takes this advisory lock.
CREATE FUNCTION account_lock_key(account_id uuid) RETURNS bigint
    LANGUAGE sql IMMUTABLE AS 'SELECT uuid_hash_extended(account_id, 0)';

-- Rows that every request updates leave room in their page and index no
-- changing column, so that the updates stay heap-only.
CREATE TABLE wallets (
    account_id uuid PRIMARY KEY REFERENCES users,
    balance_nanos bigint NOT NULL DEFAULT 0, -- held credits included
    held_nanos bigint NOT NULL DEFAULT 0,
    owed_nanos bigint NOT NULL DEFAULT 0,
    CONSTRAINT held_within_balance CHECK (0 <= held_nanos AND held_nanos <= balance_nanos),
    CONSTRAINT owed_not_negative CHECK (owed_nanos >= 0)
) WITH (fillfactor = 50);

CREATE TABLE user_quotas (
    account_id uuid PRIMARY KEY REFERENCES users,
    -- An admin's overrides. NULL: the plan's.
    daily_text_limit bigint,
    daily_image_limit bigint,
    daily_embedding_limit bigint,
    monthly_token_limit bigint,
    monthly_spend_limit_nanos bigint,
    -- Each count is of the window that starts at the time above it.
    quota_day timestamptz NOT NULL DEFAULT 'epoch',
    text_requests bigint NOT NULL DEFAULT 0,
    image_requests bigint NOT NULL DEFAULT 0,
    embedding_requests bigint NOT NULL DEFAULT 0,
    quota_month timestamptz NOT NULL DEFAULT 'epoch',
    used_tokens bigint NOT NULL DEFAULT 0,
    held_tokens bigint NOT NULL DEFAULT 0,
    used_nanos bigint NOT NULL DEFAULT 0,
    held_nanos bigint NOT NULL DEFAULT 0,
    CONSTRAINT quota_use_not_negative CHECK (
        least(text_requests, image_requests, embedding_requests, used_tokens, held_tokens, used_nanos, held_nanos) >= 0
    )
) WITH (fillfactor = 50);

-- Each account's limits in force, and its use of them. 10^18 is no limit.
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

-- A key's amounts count both credits and allowance.
CREATE TABLE key_meters (
    account_id uuid NOT NULL,
    key_id uuid NOT NULL,
    admitted bigint NOT NULL DEFAULT 0, -- requests over the key's whole life
    last_admitted_at timestamptz NOT NULL DEFAULT 'epoch',
    held_nanos bigint NOT NULL DEFAULT 0,
    spent_nanos bigint NOT NULL DEFAULT 0,
    -- The next two count the UTC day and month of counted_at.
    day_spent_nanos bigint NOT NULL DEFAULT 0,
    month_spent_nanos bigint NOT NULL DEFAULT 0,
    counted_at timestamptz NOT NULL DEFAULT 'epoch',
    PRIMARY KEY (account_id, key_id),
    FOREIGN KEY (account_id, key_id) REFERENCES api_keys,
    CONSTRAINT key_amounts_not_negative CHECK (held_nanos >= 0 AND spent_nanos >= 0)
) WITH (fillfactor = 50);

-- The three tables that grow with each request have no foreign keys: a check
-- would lock the parent row each time. The audit finds orphans instead.

-- One row per key per batch. The key's count, less admitted_before of the
-- oldest row in the window, is the exact number of requests in the window.
CREATE TABLE rate_windows (
    account_id uuid NOT NULL,
    key_id uuid NOT NULL,
    admitted_at timestamptz NOT NULL,
    admitted_before bigint NOT NULL,
    PRIMARY KEY (account_id, key_id, admitted_at)
);

CREATE TYPE key_source AS ENUM ('USER', 'SYSTEM');
CREATE TYPE request_outcome AS ENUM (
    'COMPLETED', 'PROVIDER_ERROR', 'CLIENT_LEFT', 'INTERRUPTED', 'LAPSED', 'NOT_FORWARDED'
);

-- An open request. Closing it deletes this row and writes its usage row.
CREATE TABLE holds (
    account_id uuid NOT NULL,
    request_id uuid NOT NULL,
    key_id uuid NOT NULL,
    admitted_at timestamptz NOT NULL,
    lease_ends_at timestamptz NOT NULL,
    amount_nanos bigint NOT NULL CONSTRAINT amount_not_negative CHECK (amount_nanos >= 0), -- of credits
    allowance_tokens bigint NOT NULL,
    allowance_nanos bigint NOT NULL,
    -- The windows and limits of the allowance that admitted it, if one did.
    quota_day timestamptz,
    quota_month timestamptz,
    request_limit bigint,
    token_limit bigint,
    spend_limit_nanos bigint,
    model_version_id bigint NOT NULL, -- 0: a built-in model
    capability capability NOT NULL,
    key_source key_source NOT NULL,
    model_id text NOT NULL,
    provider_id text NOT NULL,
    checkpoint jsonb, -- a ledger.Bill for the usage so far; NULL before any output
    PRIMARY KEY (account_id, request_id)
);

-- One row per admitted request, and the ledger's entry for it. Never updated.
CREATE TABLE quota_usage_logs (
    account_id uuid NOT NULL,
    created_at timestamptz NOT NULL, -- when the request was admitted
    request_id uuid NOT NULL,
    key_id uuid NOT NULL,
    model_version_id bigint NOT NULL,
    input_tokens bigint NOT NULL,
    cache_read_tokens bigint NOT NULL,
    cache_write_tokens bigint NOT NULL,
    cache_write_long_tokens bigint NOT NULL,
    output_tokens bigint NOT NULL,
    searches bigint NOT NULL,
    cost_nanos bigint NOT NULL, -- at the model's prices
    charged_nanos bigint NOT NULL, -- the part that credits paid
    allowance_nanos bigint NOT NULL, -- the part that the allowance paid
    shortfall_nanos bigint NOT NULL, -- the part that no one paid
    provider_cost_nanos bigint NOT NULL,
    allowance_tokens bigint NOT NULL,
    -- The windows and limits of the allowance that admitted it, if one did.
    quota_day timestamptz,
    quota_month timestamptz,
    request_limit bigint,
    token_limit bigint,
    spend_limit_nanos bigint,
    image_count integer NOT NULL DEFAULT 0,
    capability capability NOT NULL,
    key_source key_source NOT NULL,
    outcome request_outcome NOT NULL,
    estimated boolean NOT NULL,
    model_id text NOT NULL,
    provider_id text NOT NULL,
    PRIMARY KEY (account_id, created_at, request_id),
    CONSTRAINT usage_amounts_not_negative CHECK (least(charged_nanos, allowance_nanos, shortfall_nanos) >= 0)
);

CREATE TYPE entry_kind AS ENUM ('GRANT', 'ADJUSTMENT', 'CORRECTION');

-- Every change to a balance that is not a usage row. Never updated.
CREATE TABLE ledger_entries (
    account_id uuid NOT NULL REFERENCES users,
    id uuid NOT NULL,
    kind entry_kind NOT NULL,
    amount_nanos bigint NOT NULL, -- added to the balance
    reason text NOT NULL,
    idempotency_key text NOT NULL UNIQUE,
    created_at timestamptz NOT NULL DEFAULT tollgate_now(),
    PRIMARY KEY (account_id, id)
);

-- What a request really used, when its node came back after its hold had been
-- closed at a checkpoint. The entry moves the difference.
CREATE TABLE usage_corrections (
    account_id uuid NOT NULL,
    request_id uuid NOT NULL,
    entry_id uuid NOT NULL,
    input_tokens bigint NOT NULL,
    cache_read_tokens bigint NOT NULL,
    cache_write_tokens bigint NOT NULL,
    cache_write_long_tokens bigint NOT NULL,
    output_tokens bigint NOT NULL,
    searches bigint NOT NULL,
    cost_nanos bigint NOT NULL,
    charged_nanos bigint NOT NULL,
    allowance_nanos bigint NOT NULL,
    shortfall_nanos bigint NOT NULL,
    provider_cost_nanos bigint NOT NULL,
    allowance_tokens bigint NOT NULL,
    outcome request_outcome NOT NULL,
    estimated boolean NOT NULL,
    PRIMARY KEY (account_id, request_id),
    FOREIGN KEY (account_id, entry_id) REFERENCES ledger_entries
);

-- Usage with its corrections applied: what users see, and what reports read.
CREATE VIEW usage_records AS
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
    coalesce(c.estimated, u.estimated)::boolean AS estimated
FROM quota_usage_logs u
LEFT JOIN usage_corrections c ON c.account_id = u.account_id AND c.request_id = u.request_id;

-- What each request has of an allowance, open or closed. One that got no answer
-- has given back its place in the day's count.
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

-- Worker nodes touch this row several times a lease. A gap means that the
-- database may have been away, and that live nodes could not renew.
CREATE TABLE lease_watch (
    only_row boolean PRIMARY KEY DEFAULT true CONSTRAINT one_row CHECK (only_row),
    seen_at timestamptz NOT NULL,
    unbroken_since timestamptz NOT NULL
);

INSERT INTO lease_watch (seen_at, unbroken_since) VALUES ('epoch', 'epoch');
