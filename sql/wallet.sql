-- name: LedgerTransactionConfigure :exec
-- All settings end with the transaction, so the session keeps nothing.
-- The time-outs make a frozen node lose its locks. The rest pins the planner to
-- index probes: a plan made while a table was small would later scan all of it.
-- So the ledger's queries also join by = ANY (ARRAY[x]), or through OFFSET 0. With a
-- plain =, the planner could still walk a whole index, and the batch for each row.
SELECT set_config('idle_in_transaction_session_timeout', @idle_timeout_ms::text, true),
    set_config('lock_timeout', @lock_timeout_ms::text, true),
    set_config('plan_cache_mode', 'force_generic_plan', true),
    set_config('enable_seqscan', 'off', true),
    set_config('enable_bitmapscan', 'off', true),
    set_config('enable_hashjoin', 'off', true),
    set_config('enable_mergejoin', 'off', true),
    set_config('enable_material', 'off', true),
    set_config('jit', 'off', true);

-- name: AccountLock :exec
SELECT pg_advisory_xact_lock(account_lock_key(@account_id));

-- name: AccountTryLockMany :many
-- Returns the accounts that are busy. Nothing waits, so no order is needed.
SELECT account_id::uuid
FROM unnest(@account_ids::uuid[]) AS account_id
WHERE NOT pg_try_advisory_xact_lock(account_lock_key(account_id));

-- name: WalletGet :one
SELECT * FROM wallets WHERE account_id = @account_id;

-- name: WalletAddMany :exec
UPDATE wallets w
SET balance_nanos = w.balance_nanos + d.balance_nanos,
    held_nanos = w.held_nanos + d.held_nanos,
    owed_nanos = w.owed_nanos + d.owed_nanos
FROM (
    SELECT unnest(@account_ids::uuid[]) AS account_id,
        unnest(@balance_nanos::bigint[]) AS balance_nanos,
        unnest(@held_nanos::bigint[]) AS held_nanos,
        unnest(@owed_nanos::bigint[]) AS owed_nanos
) d
WHERE w.account_id = ANY (ARRAY[d.account_id]);

-- name: WalletSetMarks :exec
UPDATE wallets
SET alert_below_nanos = coalesce(sqlc.narg(alert_below_nanos), alert_below_nanos),
    top_up_below_nanos = coalesce(sqlc.narg(top_up_below_nanos), top_up_below_nanos)
WHERE account_id = @account_id;
