-- name: AuditTotals :one
SELECT (SELECT count(*) FROM wallets) AS accounts,
    (SELECT count(*) FROM quota_usage_logs) AS requests,
    (SELECT count(*) FROM holds) AS open_holds,
    (SELECT count(*) FROM ledger_entries) AS entries;

-- name: AuditWallets :many
-- Each wallet's stored figures against the sums of its rows. A union, unlike a
-- join, also finds rows whose wallet is gone.
SELECT account_id,
    sum(stored_balance)::bigint AS stored_balance_nanos, sum(balance)::bigint AS balance_nanos,
    sum(stored_held)::bigint AS stored_held_nanos, sum(held)::bigint AS held_nanos
FROM (
    SELECT account_id, balance_nanos AS stored_balance, 0::bigint AS balance,
        held_nanos AS stored_held, 0::bigint AS held
    FROM wallets
    UNION ALL SELECT account_id, 0, amount_nanos, 0, 0 FROM ledger_entries
    UNION ALL SELECT account_id, 0, -charged_nanos, 0, 0 FROM quota_usage_logs
    UNION ALL SELECT account_id, 0, 0, 0, amount_nanos FROM holds
) parts
GROUP BY account_id
HAVING sum(stored_balance) <> sum(balance) OR sum(stored_held) <> sum(held)
    OR sum(stored_held) NOT BETWEEN 0 AND sum(stored_balance)
ORDER BY account_id;

-- name: AuditKeys :many
-- The same for each key. The count finds a lost request even if it was free.
SELECT account_id, key_id,
    sum(admitted)::bigint AS admitted, sum(requests)::bigint AS requests,
    sum(stored_spent)::bigint AS stored_spent_nanos, sum(spent)::bigint AS spent_nanos,
    sum(stored_held)::bigint AS stored_held_nanos, sum(held)::bigint AS held_nanos
FROM (
    SELECT account_id, key_id, admitted, 0::bigint AS requests,
        spent_nanos AS stored_spent, 0::bigint AS spent, held_nanos AS stored_held, 0::bigint AS held
    FROM key_meters
    UNION ALL SELECT account_id, key_id, 0, 1, 0, charged_nanos, 0, 0 FROM usage_records
    UNION ALL SELECT account_id, key_id, 0, 1, 0, 0, 0, amount_nanos FROM holds
) parts
GROUP BY account_id, key_id
HAVING sum(admitted) <> sum(requests) OR sum(stored_spent) <> sum(spent) OR sum(stored_held) <> sum(held)
ORDER BY account_id, key_id;

-- name: AuditRequests :many
SELECT r.account_id, r.request_id, 'has a cost that is not its charge plus its shortfall'::text AS problem
FROM usage_records r
WHERE r.cost_nanos <> r.charged_nanos + r.shortfall_nanos
UNION ALL
SELECT h.account_id, h.request_id, 'is both open and settled'
FROM holds h
JOIN quota_usage_logs u
    ON u.account_id = h.account_id AND u.created_at = h.admitted_at AND u.request_id = h.request_id
UNION ALL
SELECT c.account_id, c.request_id, 'has a correction whose entry is not the difference in its charge'
FROM usage_corrections c
JOIN ledger_entries e ON e.account_id = c.account_id AND e.id = c.entry_id
LEFT JOIN quota_usage_logs u ON u.account_id = c.account_id AND u.request_id = c.request_id
WHERE e.amount_nanos IS DISTINCT FROM u.charged_nanos - c.charged_nanos;
