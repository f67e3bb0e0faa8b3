-- name: EntryCreate :exec
INSERT INTO ledger_entries (account_id, id, kind, amount_nanos, reason, idempotency_key, payment_id)
VALUES (@account_id, @id, @kind, @amount_nanos, @reason, @idempotency_key, @payment_id);

-- name: EntryGetByIdempotencyKey :one
SELECT * FROM ledger_entries WHERE idempotency_key = @idempotency_key;

-- name: EntryListPage :many
SELECT id, kind, amount_nanos, reason, created_at FROM ledger_entries
WHERE account_id = @account_id AND id < @before_id
ORDER BY id DESC
LIMIT @max_rows;

-- name: EntryListOfPayment :many
SELECT kind, amount_nanos FROM ledger_entries WHERE account_id = @account_id AND payment_id = @payment_id::uuid;
