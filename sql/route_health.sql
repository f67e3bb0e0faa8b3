-- name: RouteHealthAdd :exec
-- Times come as ages, so that no node's clock matters.
WITH clock AS (SELECT tollgate_now() AS now)
INSERT INTO route_health AS h (
    provider_id, upstream_model, hour, answers, failures, first_token_ms, answered_at, failed_at, cools_until, failure
)
SELECT @provider_id, @upstream_model, date_trunc('hour', now, 'UTC'), @answers, @failures, @first_token_ms,
    CASE WHEN @answers::bigint > 0 THEN now - @answered_ago::interval ELSE 'epoch' END,
    CASE WHEN @failures::bigint > 0 THEN now - @failed_ago::interval ELSE 'epoch' END,
    CASE WHEN @failures::bigint > 0 THEN now + @cools_for::interval ELSE 'epoch' END,
    @failure
FROM clock
ON CONFLICT (provider_id, upstream_model, hour) DO UPDATE
SET answers = h.answers + excluded.answers,
    failures = h.failures + excluded.failures,
    first_token_ms = h.first_token_ms + excluded.first_token_ms,
    answered_at = greatest(h.answered_at, excluded.answered_at),
    failed_at = greatest(h.failed_at, excluded.failed_at),
    cools_until = CASE WHEN excluded.failed_at > h.failed_at THEN excluded.cools_until ELSE h.cools_until END,
    failure = CASE WHEN excluded.failed_at > h.failed_at THEN excluded.failure ELSE h.failure END;

-- name: RouteHealthList :many
SELECT provider_id, upstream_model,
    sum(answers)::bigint AS answers, sum(failures)::bigint AS failures, sum(first_token_ms)::bigint AS first_token_ms,
    max(answered_at)::timestamptz AS answered_at, max(failed_at)::timestamptz AS failed_at,
    (array_agg(cools_until ORDER BY failed_at DESC))[1]::timestamptz AS cools_until,
    (array_agg(failure ORDER BY failed_at DESC))[1]::text AS failure,
    tollgate_now()::timestamptz AS now
FROM route_health
WHERE hour > (SELECT tollgate_now() - sqlc.arg(look_back)::interval)
GROUP BY provider_id, upstream_model;

-- name: RouteHealthDeleteOld :exec
DELETE FROM route_health WHERE hour <= (SELECT tollgate_now() - sqlc.arg(look_back)::interval);
