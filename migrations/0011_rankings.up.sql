-- The periods for which accounts are ranked: those of the console's dashboard.
CREATE TABLE ranking_periods (
    name text PRIMARY KEY,
    unit text NOT NULL,
    units integer NOT NULL, -- with the present one
    -- The period's rankings are the sums of usage_rollups from this day on. It moves only
    -- under the lock of rollup_state. The rollup job's first move fills them.
    starts_at timestamptz NOT NULL DEFAULT 'infinity'
);

INSERT INTO ranking_periods (name, unit, units)
VALUES ('7 days', 'day', 7), ('30 days', 'day', 30), ('90 days', 'day', 90), ('12 months', 'month', 12);

CREATE VIEW ranking_periods_to_move AS
SELECT p.name, p.starts_at, p.due_start
FROM (
    SELECT name, starts_at,
        ((date_trunc(unit, tollgate_now() AT TIME ZONE 'UTC') - (units - 1) * ('1 ' || unit)::interval) AT TIME ZONE 'UTC')::timestamptz AS due_start
    FROM ranking_periods
) p
WHERE p.starts_at <> p.due_start;

-- usage_rollups, added up for each account and period.
CREATE TABLE usage_rankings (
    period text NOT NULL,
    account_id uuid NOT NULL,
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
    PRIMARY KEY (period, account_id)
) WITH (fillfactor = 85, autovacuum_vacuum_scale_factor = 0.02);

CREATE INDEX usage_rankings_by_cost ON usage_rankings (period, provider_cost_nanos, requests, account_id);
CREATE INDEX usage_rollups_by_day ON usage_rollups (day);

-- What must be added to a period's rankings for it to start on another day.
CREATE FUNCTION ranking_move(period text, old_start timestamptz, new_start timestamptz) RETURNS SETOF usage_rankings
LANGUAGE sql STABLE SET enable_seqscan = off SET jit = off AS $$
    SELECT period, account_id,
        sum(sign * requests)::bigint, sum(sign * input_tokens)::bigint, sum(sign * cache_read_tokens)::bigint,
        sum(sign * cache_write_tokens)::bigint, sum(sign * output_tokens)::bigint, sum(sign * cost_nanos)::bigint,
        sum(sign * charged_nanos)::bigint, sum(sign * allowance_nanos)::bigint, sum(sign * shortfall_nanos)::bigint,
        sum(sign * provider_cost_nanos)::bigint
    FROM usage_rollups, (SELECT CASE WHEN new_start < old_start THEN 1 ELSE -1 END AS sign) direction
    WHERE day >= least(old_start, new_start) AND day < greatest(old_start, new_start)
    GROUP BY account_id
$$;

-- A trigger, because during an upgrade a node of the release before may be the one that rolls up.
CREATE FUNCTION rank_changed_rollups() RETURNS trigger LANGUAGE plpgsql SET jit = off AS $$
BEGIN
    EXECUTE format('INSERT INTO usage_rankings AS r
        SELECT p.name, c.account_id,
            sum(sign * requests), sum(sign * input_tokens), sum(sign * cache_read_tokens), sum(sign * cache_write_tokens),
            sum(sign * output_tokens), sum(sign * cost_nanos), sum(sign * charged_nanos), sum(sign * allowance_nanos),
            sum(sign * shortfall_nanos), sum(sign * provider_cost_nanos)
        FROM (%s) c
        JOIN ranking_periods p ON p.starts_at <= c.day
        GROUP BY p.name, c.account_id
        ON CONFLICT (period, account_id) DO UPDATE
        SET requests = r.requests + excluded.requests, input_tokens = r.input_tokens + excluded.input_tokens,
            cache_read_tokens = r.cache_read_tokens + excluded.cache_read_tokens,
            cache_write_tokens = r.cache_write_tokens + excluded.cache_write_tokens,
            output_tokens = r.output_tokens + excluded.output_tokens, cost_nanos = r.cost_nanos + excluded.cost_nanos,
            charged_nanos = r.charged_nanos + excluded.charged_nanos, allowance_nanos = r.allowance_nanos + excluded.allowance_nanos,
            shortfall_nanos = r.shortfall_nanos + excluded.shortfall_nanos,
            provider_cost_nanos = r.provider_cost_nanos + excluded.provider_cost_nanos',
        CASE TG_OP
            WHEN 'INSERT' THEN 'SELECT 1 AS sign, * FROM new_rows'
            WHEN 'UPDATE' THEN 'SELECT 1 AS sign, * FROM new_rows UNION ALL SELECT -1, * FROM old_rows'
            WHEN 'DELETE' THEN 'SELECT -1 AS sign, * FROM old_rows'
        END);
    RETURN NULL;
END $$;

CREATE TRIGGER rank_inserted AFTER INSERT ON usage_rollups REFERENCING NEW TABLE AS new_rows
FOR EACH STATEMENT EXECUTE FUNCTION rank_changed_rollups();
CREATE TRIGGER rank_updated AFTER UPDATE ON usage_rollups REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows
FOR EACH STATEMENT EXECUTE FUNCTION rank_changed_rollups();
CREATE TRIGGER rank_deleted AFTER DELETE ON usage_rollups REFERENCING OLD TABLE AS old_rows
FOR EACH STATEMENT EXECUTE FUNCTION rank_changed_rollups();

CREATE VIEW summed_tail AS
SELECT account_id, day, key_id, corrected_in, key_source, capability, model_id,
    sum(requests)::bigint AS requests, sum(input_tokens)::bigint AS input_tokens, sum(cache_read_tokens)::bigint AS cache_read_tokens,
    sum(cache_write_tokens)::bigint AS cache_write_tokens, sum(output_tokens)::bigint AS output_tokens,
    sum(cost_nanos)::bigint AS cost_nanos, sum(charged_nanos)::bigint AS charged_nanos, sum(allowance_nanos)::bigint AS allowance_nanos,
    sum(shortfall_nanos)::bigint AS shortfall_nanos, sum(provider_cost_nanos)::bigint AS provider_cost_nanos
FROM usage_facts
WHERE write_order > (SELECT watermark FROM rollup_state)
GROUP BY account_id, day, key_id, corrected_in, key_source, capability, model_id;

-- usage_tail for reports. A busy gateway's tail is tens of thousands of rows, and adding
-- them up as they are read costs far less than handing each to the caller.
CREATE FUNCTION usage_tail_sums(first_account_id uuid, last_account_id uuid) RETURNS SETOF summed_tail
LANGUAGE plpgsql STABLE
SET enable_seqscan = off SET enable_hashjoin = off SET enable_mergejoin = off SET enable_sort = off SET enable_incremental_sort = off
SET max_parallel_workers_per_gather = 0 SET jit = off SET plan_cache_mode = force_generic_plan
AS $$
BEGIN
    -- usage_tail knows the shorter way while the rollups are far behind.
    IF (SELECT watermark < 0 OR newest_write_order() - watermark > 500000 FROM rollup_state) THEN
        RETURN QUERY SELECT account_id, day, key_id, corrected_in, key_source, capability, model_id, requests, input_tokens,
            cache_read_tokens, cache_write_tokens, output_tokens, cost_nanos, charged_nanos, allowance_nanos, shortfall_nanos,
            provider_cost_nanos
        FROM usage_tail(first_account_id, last_account_id);
    ELSE
        RETURN QUERY SELECT * FROM summed_tail WHERE (account_id BETWEEN first_account_id AND last_account_id) IS TRUE;
    END IF;
END $$;
