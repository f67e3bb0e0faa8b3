-- name: MetricsRead :one
SELECT count(*) AS open_holds,
    count(*) FILTER (WHERE lease_ends_at <= (SELECT tollgate_now())) AS lapsed_holds,
    coalesce(sum(amount_nanos + allowance_nanos), 0)::bigint AS held_nanos,
    (SELECT count(*) FROM stripe_events WHERE state = 'FAILED') AS failed_events,
    coalesce((SELECT (report ->> 'FindingCount')::bigint FROM audit_runs ORDER BY id DESC LIMIT 1), 0)::bigint AS audit_findings
FROM holds;

-- name: DatabaseIsWritable :one
SELECT (current_setting('transaction_read_only') = 'off')::boolean;
