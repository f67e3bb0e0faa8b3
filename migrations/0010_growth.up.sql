-- Rows of the books are numbered as they are written. Rollups follow these numbers and
-- no clock, so a row cannot arrive behind them. It must stay CACHE 1, or the numbers
-- would not rise from one connection to the next.
CREATE SEQUENCE write_order CACHE 1;
SELECT setval('write_order', 1);

CREATE FUNCTION newest_write_order() RETURNS bigint LANGUAGE sql VOLATILE AS 'SELECT last_value FROM write_order';

-- The rows that exist get 0. A constant default rewrites none of them.
ALTER TABLE quota_usage_logs ADD COLUMN write_order bigint NOT NULL DEFAULT 0;
ALTER TABLE usage_corrections ADD COLUMN write_order bigint NOT NULL DEFAULT 0;
ALTER TABLE ledger_entries ADD COLUMN write_order bigint NOT NULL DEFAULT 0;
ALTER TABLE quota_usage_logs ALTER COLUMN write_order SET DEFAULT nextval('write_order');
ALTER TABLE usage_corrections ALTER COLUMN write_order SET DEFAULT nextval('write_order');
ALTER TABLE ledger_entries ALTER COLUMN write_order SET DEFAULT nextval('write_order');

-- With its request's time, a correction finds its usage row in one probe.
ALTER TABLE usage_corrections ADD COLUMN admitted_at timestamptz;

UPDATE usage_corrections c SET admitted_at = u.created_at
FROM quota_usage_logs u
WHERE u.account_id = c.account_id AND u.request_id = c.request_id;

-- During an upgrade, a node of the release before does not give that time.
CREATE FUNCTION usage_correction_find_time() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    SELECT created_at INTO NEW.admitted_at FROM quota_usage_logs WHERE account_id = NEW.account_id AND request_id = NEW.request_id;
    RETURN NEW;
END $$;

CREATE TRIGGER find_time BEFORE INSERT ON usage_corrections
FOR EACH ROW WHEN (NEW.admitted_at IS NULL) EXECUTE FUNCTION usage_correction_find_time();

-- A partition is named for its month. The table as it is becomes the first, which also
-- has all earlier months.
DO $$
DECLARE
    last_month timestamp := (
        SELECT date_trunc('month', greatest(max(created_at), tollgate_now()) AT TIME ZONE 'UTC') FROM quota_usage_logs
    );
    first_name text := 'quota_usage_logs_' || to_char(last_month, 'YYYY_MM');
BEGIN
    EXECUTE format('ALTER TABLE quota_usage_logs RENAME TO %I', first_name);
    EXECUTE format('ALTER INDEX quota_usage_logs_pkey RENAME TO %I', first_name || '_pkey');
    EXECUTE format('ALTER TABLE %I SET (autovacuum_vacuum_insert_scale_factor = 0.05)', first_name);
    EXECUTE format('CREATE TABLE quota_usage_logs (LIKE %I INCLUDING DEFAULTS INCLUDING CONSTRAINTS,
        PRIMARY KEY (account_id, created_at, request_id)) PARTITION BY RANGE (created_at)', first_name);
    EXECUTE format('ALTER TABLE quota_usage_logs ATTACH PARTITION %I FOR VALUES FROM (MINVALUE) TO (%L)',
        first_name, (last_month + interval '1 month') AT TIME ZONE 'UTC');
END $$;

CREATE TABLE quota_usage_logs_default PARTITION OF quota_usage_logs DEFAULT WITH (vacuum_truncate = false);

-- Both columns rise with a row's place in the table, so these cost a write next to nothing.
CREATE INDEX quota_usage_logs_by_order ON quota_usage_logs USING brin (write_order, created_at);
CREATE INDEX ledger_entries_by_order ON ledger_entries USING brin (write_order);

-- The same view. It had followed the old table to its new name.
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

-- Usage as amounts that can be added up: each request as it was closed, and each
-- correction as its difference. 'epoch' is none.
CREATE VIEW usage_facts AS
SELECT u.write_order, u.account_id, u.created_at, date_bin('1 day', u.created_at, 'epoch')::timestamptz AS day,
    u.key_id, u.model_id, u.key_source, u.capability,
    coalesce(u.quota_day, 'epoch')::timestamptz AS quota_day, coalesce(u.quota_month, 'epoch')::timestamptz AS quota_month,
    'epoch'::timestamptz AS corrected_in,
    u.request_limit, u.token_limit, u.spend_limit_nanos,
    1::bigint AS requests,
    -- One that got no answer has given back its place in the day's count.
    (u.outcome NOT IN ('PROVIDER_ERROR', 'NOT_FORWARDED'))::integer::bigint AS counted_requests,
    u.input_tokens, u.cache_read_tokens, (u.cache_write_tokens + u.cache_write_long_tokens)::bigint AS cache_write_tokens, u.output_tokens,
    u.cost_nanos, u.charged_nanos, u.allowance_nanos, u.allowance_tokens, u.shortfall_nanos, u.provider_cost_nanos
FROM quota_usage_logs u
UNION ALL
SELECT c.write_order, c.account_id, u.created_at, date_bin('1 day', u.created_at, 'epoch'),
    u.key_id, u.model_id, u.key_source, u.capability,
    coalesce(u.quota_day, 'epoch'), coalesce(u.quota_month, 'epoch'),
    date_trunc('month', e.created_at, 'UTC'),
    u.request_limit, u.token_limit, u.spend_limit_nanos,
    0::bigint,
    -(c.outcome IN ('PROVIDER_ERROR', 'NOT_FORWARDED'))::integer::bigint,
    c.input_tokens - u.input_tokens, c.cache_read_tokens - u.cache_read_tokens,
    c.cache_write_tokens + c.cache_write_long_tokens - u.cache_write_tokens - u.cache_write_long_tokens,
    c.output_tokens - u.output_tokens, c.cost_nanos - u.cost_nanos, c.charged_nanos - u.charged_nanos,
    c.allowance_nanos - u.allowance_nanos, c.allowance_tokens - u.allowance_tokens,
    c.shortfall_nanos - u.shortfall_nanos, c.provider_cost_nanos - u.provider_cost_nanos
FROM usage_corrections c
JOIN ledger_entries e ON e.account_id = c.account_id AND e.id = c.entry_id
-- The limit keeps this a probe for each correction, and never a scan of all usage.
CROSS JOIN LATERAL (
    SELECT * FROM quota_usage_logs l
    WHERE l.account_id = c.account_id AND l.created_at = c.admitted_at AND l.request_id = c.request_id
    LIMIT 1
) u;

CREATE TABLE rollup_state (
    only_row boolean PRIMARY KEY DEFAULT true CONSTRAINT one_row CHECK (only_row),
    -- The three tables below have every row up to this write_order, and no later one.
    watermark bigint NOT NULL,
    -- Usage rows from before this time may be gone. It starts a month.
    dropped_before timestamptz NOT NULL
);

INSERT INTO rollup_state (watermark, dropped_before) VALUES (-1, 'epoch');

-- usage_facts, added up by day.
CREATE TABLE usage_rollups (
    account_id uuid NOT NULL,
    day timestamptz NOT NULL,
    key_id uuid NOT NULL,
    quota_day timestamptz NOT NULL,
    quota_month timestamptz NOT NULL,
    corrected_in timestamptz NOT NULL, -- the month whose statement has these corrections
    -- The highest that were in force.
    request_limit bigint,
    token_limit bigint,
    spend_limit_nanos bigint,
    requests bigint NOT NULL,
    counted_requests bigint NOT NULL,
    input_tokens bigint NOT NULL,
    cache_read_tokens bigint NOT NULL,
    cache_write_tokens bigint NOT NULL,
    output_tokens bigint NOT NULL,
    cost_nanos bigint NOT NULL,
    charged_nanos bigint NOT NULL,
    allowance_nanos bigint NOT NULL,
    allowance_tokens bigint NOT NULL,
    shortfall_nanos bigint NOT NULL,
    provider_cost_nanos bigint NOT NULL,
    key_source key_source NOT NULL,
    capability capability NOT NULL,
    model_id text NOT NULL,
    PRIMARY KEY (account_id, day, key_id, quota_day, quota_month, corrected_in, key_source, capability, model_id)
) WITH (fillfactor = 85, autovacuum_vacuum_scale_factor = 0.02, autovacuum_analyze_scale_factor = 0.02);

-- usage_rollups, added up over all accounts.
CREATE TABLE usage_totals (
    day timestamptz NOT NULL,
    corrected_in timestamptz NOT NULL,
    requests bigint NOT NULL,
    input_tokens bigint NOT NULL,
    cache_read_tokens bigint NOT NULL,
    cache_write_tokens bigint NOT NULL,
    output_tokens bigint NOT NULL,
    cost_nanos bigint NOT NULL,
    charged_nanos bigint NOT NULL,
    allowance_nanos bigint NOT NULL,
    shortfall_nanos bigint NOT NULL,
    provider_cost_nanos bigint NOT NULL,
    key_source key_source NOT NULL,
    model_id text NOT NULL,
    PRIMARY KEY (day, corrected_in, key_source, model_id)
) WITH (fillfactor = 50);

-- ledger_entries, added up over all accounts.
CREATE TABLE entry_totals (
    month timestamptz NOT NULL,
    kind entry_kind NOT NULL,
    amount_nanos bigint NOT NULL,
    PRIMARY KEY (month, kind)
) WITH (fillfactor = 50);

-- The facts of a range of accounts that are not rolled up yet. It is STABLE, so it sees
-- its caller's snapshot. The planner cannot know how few they are, so it gets no choice.
CREATE FUNCTION usage_tail(first_account_id uuid, last_account_id uuid) RETURNS SETOF usage_facts
LANGUAGE plpgsql STABLE
SET enable_seqscan = off SET enable_hashjoin = off SET enable_mergejoin = off SET jit = off SET plan_cache_mode = force_generic_plan
AS $$
DECLARE
    mark bigint := (SELECT watermark FROM rollup_state);
BEGIN
    -- While the rollups are far behind, some accounts' own rows are the shorter way.
    IF last_account_id <> 'ffffffff-ffff-ffff-ffff-ffffffffffff' AND (mark < 0 OR newest_write_order() - mark > 500000) THEN
        RETURN QUERY SELECT * FROM usage_facts f
        WHERE (f.write_order > mark) IS TRUE AND f.account_id BETWEEN first_account_id AND last_account_id;
    ELSE
        RETURN QUERY SELECT * FROM usage_facts f
        WHERE f.write_order > mark AND (f.account_id BETWEEN first_account_id AND last_account_id) IS TRUE;
    END IF;
END $$;

CREATE FUNCTION entry_tail() RETURNS SETOF ledger_entries
LANGUAGE sql STABLE SET enable_seqscan = off SET jit = off
AS 'SELECT * FROM ledger_entries WHERE write_order > (SELECT watermark FROM rollup_state)';

-- All usage there ever was, for the audit: the rows, and the rollups where rows may be gone.
CREATE VIEW audited_usage AS
SELECT f.account_id, f.key_id, f.capability, f.quota_day, f.quota_month, f.corrected_in, f.request_limit, f.token_limit, f.spend_limit_nanos,
    f.requests, f.counted_requests, f.charged_nanos, f.allowance_nanos, f.allowance_tokens
FROM usage_facts f
WHERE f.created_at >= (SELECT dropped_before FROM rollup_state) OR f.write_order > (SELECT watermark FROM rollup_state)
UNION ALL
SELECT r.account_id, r.key_id, r.capability, r.quota_day, r.quota_month, r.corrected_in, r.request_limit, r.token_limit, r.spend_limit_nanos,
    r.requests, r.counted_requests, r.charged_nanos, r.allowance_nanos, r.allowance_tokens
FROM usage_rollups r
WHERE r.day < (SELECT dropped_before FROM rollup_state) AND (SELECT dropped_before > 'epoch' FROM rollup_state);

-- What requests have of an allowance, open or closed.
DROP VIEW allowance_draws;
CREATE VIEW allowance_draws AS
SELECT account_id, capability, quota_day, quota_month, request_limit, token_limit, spend_limit_nanos,
    counted_requests AS requests,
    allowance_tokens AS used_tokens, 0::bigint AS held_tokens, allowance_nanos AS used_nanos, 0::bigint AS held_nanos
FROM audited_usage
WHERE quota_month <> 'epoch'
UNION ALL
SELECT account_id, capability, quota_day, quota_month, request_limit, token_limit, spend_limit_nanos,
    1, 0, allowance_tokens, 0, allowance_nanos
FROM holds
WHERE quota_month IS NOT NULL;

-- A search reads every page that a BRIN index has no summary of. Vacuum makes them too seldom.
CREATE FUNCTION summarize_new_pages() RETURNS void LANGUAGE plpgsql SET lock_timeout = '10ms' AS $$
DECLARE
    brin regclass;
BEGIN
    FOR brin IN
        SELECT relid FROM pg_partition_tree('quota_usage_logs_by_order') WHERE isleaf
        UNION ALL SELECT 'ledger_entries_by_order'::regclass
    LOOP
        BEGIN
            PERFORM brin_summarize_new_values(brin);
        EXCEPTION WHEN lock_not_available OR undefined_table THEN
            NULL; -- it is being vacuumed, or dropped
        END;
    END LOOP;
END $$;

-- The first partition has no start, and the default one has neither a start nor an end.
CREATE VIEW usage_partitions AS
SELECT c.relname::text AS name,
    (regexp_match(pg_get_expr(c.relpartbound, c.oid), 'FROM \(''(.*?)''\)'))[1]::timestamptz AS starts_at,
    (regexp_match(pg_get_expr(c.relpartbound, c.oid), 'TO \(''(.*?)''\)'))[1]::timestamptz AS ends_at
FROM pg_catalog.pg_inherits i
JOIN pg_catalog.pg_class c ON c.oid = i.inhrelid
WHERE i.inhparent = 'quota_usage_logs'::regclass;

-- Settlements queue behind whoever waits for this lock, so each try is shorter than their patience.
CREATE FUNCTION usage_lock() RETURNS void LANGUAGE plpgsql SET lock_timeout = '10ms' AS $$
BEGIN
    FOR tries_left IN REVERSE 9..0 LOOP
        BEGIN
            LOCK ONLY quota_usage_logs, quota_usage_logs_default IN ACCESS EXCLUSIVE MODE;
            RETURN;
        EXCEPTION WHEN lock_not_available THEN
            IF tries_left = 0 THEN
                RAISE;
            END IF;
            PERFORM pg_sleep(0.2);
        END;
    END LOOP;
END $$;

CREATE FUNCTION usage_partition_prepare(name text) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format('CREATE TABLE %I (LIKE quota_usage_logs INCLUDING ALL) WITH (autovacuum_vacuum_insert_scale_factor = 0.05)', name);
END $$;

-- The caller has usage_lock. The month's rows move over from the default partition.
CREATE FUNCTION usage_partition_attach(name text, starts_at timestamptz, ends_at timestamptz) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format('WITH moved AS (DELETE FROM quota_usage_logs_default WHERE created_at >= $1 AND created_at < $2 RETURNING *)
        INSERT INTO %I SELECT * FROM moved', name) USING starts_at, ends_at;
    EXECUTE format('ALTER TABLE quota_usage_logs ATTACH PARTITION %I FOR VALUES FROM (%L) TO (%L)', name, starts_at, ends_at);
END $$;

-- Drops a partition, unless it has a row that is not rolled up. Lapsed requests move to
-- the default partition: their node may yet come back, and their corrections rest on them.
CREATE FUNCTION usage_partition_drop(partition_name text) RETURNS boolean LANGUAGE plpgsql
SET lock_timeout = '1min' SET enable_seqscan = off SET jit = off AS $$
DECLARE
    mark bigint := (SELECT watermark FROM rollup_state);
    partition_end timestamptz := (SELECT ends_at FROM usage_partitions WHERE name = partition_name);
    lapsed tid[];
    has_tail boolean;
BEGIN
    -- This long read comes before the lock. A row that it misses is past the mark.
    EXECUTE format('SELECT array_agg(ctid) FROM %I WHERE outcome = %L', partition_name, 'LAPSED') INTO lapsed;
    PERFORM FROM rollup_state FOR UPDATE;
    PERFORM set_config('lock_timeout', '10ms', true);
    PERFORM usage_lock();
    EXECUTE format('SELECT EXISTS (SELECT FROM %I WHERE write_order > $1)', partition_name) INTO has_tail USING mark;
    IF has_tail THEN
        RETURN false;
    END IF;
    UPDATE rollup_state SET dropped_before = greatest(dropped_before, partition_end);
    EXECUTE format('ALTER TABLE quota_usage_logs DETACH PARTITION %I', partition_name);
    EXECUTE format('INSERT INTO quota_usage_logs SELECT * FROM %I WHERE ctid = ANY ($1)', partition_name) USING lapsed;
    EXECUTE format('DROP TABLE %I', partition_name);
    RETURN true;
END $$;

-- These tables churn, whatever their size, so they are vacuumed by a count of dead rows and
-- at full speed. Vacuum does not shorten them, which would lock out admissions.
ALTER TABLE holds SET (fillfactor = 50, vacuum_truncate = false,
    autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 2000, autovacuum_vacuum_cost_delay = 0);
ALTER TABLE rate_windows SET (vacuum_truncate = false,
    autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 2000, autovacuum_vacuum_cost_delay = 0);
ALTER TABLE crossings SET (vacuum_truncate = false);
ALTER TABLE wallets SET (vacuum_truncate = false, autovacuum_vacuum_scale_factor = 0.02);
ALTER TABLE user_quotas SET (vacuum_truncate = false, autovacuum_vacuum_scale_factor = 0.02);
ALTER TABLE key_meters SET (vacuum_truncate = false, autovacuum_vacuum_scale_factor = 0.02);
