-- name: StatementMonths :many
-- What moved in each month that had anything. It is one statement, so it sees one
-- moment of the books. A correction counts in the month of its entry and not of its
-- request, so that a month that was handed over stays as it was.
WITH used AS (
    SELECT u.account_id, date_trunc('month', u.created_at, 'UTC') AS month, count(*) AS requests,
        sum(u.charged_nanos) AS charged, sum(u.allowance_nanos) AS allowance,
        sum(u.shortfall_nanos) AS shortfall, sum(u.provider_cost_nanos) AS provider_cost
    FROM quota_usage_logs u
    WHERE u.account_id >= @first_account_id AND u.account_id <= @last_account_id
    GROUP BY 1, 2
    UNION ALL
    SELECT c.account_id, date_trunc('month', e.created_at, 'UTC'), 0, 0, c.allowance_nanos - u.allowance_nanos,
        c.shortfall_nanos - u.shortfall_nanos, c.provider_cost_nanos - u.provider_cost_nanos
    FROM usage_corrections c
    JOIN ledger_entries e ON e.account_id = c.account_id AND e.id = c.entry_id
    JOIN quota_usage_logs u ON u.account_id = c.account_id AND u.request_id = c.request_id
    WHERE c.account_id >= @first_account_id AND c.account_id <= @last_account_id
), moved AS (
    SELECT account_id, month, '' AS kind, 0::bigint AS amount, requests, charged, allowance, shortfall, provider_cost
    FROM used
    UNION ALL
    SELECT e.account_id, date_trunc('month', e.created_at, 'UTC'), e.kind::text, e.amount_nanos, 0, 0, 0, 0, 0
    FROM ledger_entries e
    WHERE e.account_id >= @first_account_id AND e.account_id <= @last_account_id
    UNION ALL
    -- Tax goes back in the same share as the rest.
    SELECT p.account_id, date_trunc('month', p.created_at, 'UTC'), 'PLAN',
        (p.total_nanos - p.refunded_nanos - p.disputed_nanos
            - div(p.tax_nanos::numeric * (p.total_nanos - p.refunded_nanos - p.disputed_nanos), p.total_nanos))::bigint,
        0, 0, 0, 0, 0
    FROM payments p
    WHERE p.account_id >= @first_account_id AND p.account_id <= @last_account_id
        AND p.status = 'PAID' AND p.subscription_id IS NOT NULL AND p.total_nanos > 0
)
SELECT CASE WHEN @by_user::boolean THEN account_id ELSE @nil_id::uuid END::uuid AS account_id,
    month::timestamptz AS month,
    coalesce(sum(amount) FILTER (WHERE kind = 'TOP_UP'), 0)::bigint AS paid_in_nanos,
    -- Every other kind is a grant, so that a new one cannot fall out of the sum.
    coalesce(sum(amount) FILTER (WHERE kind NOT IN ('TOP_UP', 'REFUND', 'DISPUTE', 'CORRECTION', 'PLAN')), 0)::bigint AS granted_nanos,
    coalesce(-sum(amount) FILTER (WHERE kind IN ('REFUND', 'DISPUTE')), 0)::bigint AS refunded_nanos,
    coalesce(-sum(amount) FILTER (WHERE kind = 'CORRECTION'), 0)::bigint AS corrected_nanos,
    coalesce(sum(amount) FILTER (WHERE kind = 'PLAN'), 0)::bigint AS plan_revenue_nanos,
    sum(requests)::bigint AS requests,
    sum(charged)::bigint AS charged_nanos,
    sum(allowance)::bigint AS allowance_nanos,
    sum(shortfall)::bigint AS shortfall_nanos,
    sum(provider_cost)::bigint AS provider_cost_nanos
FROM moved
GROUP BY 1, 2
ORDER BY 1, 2;
