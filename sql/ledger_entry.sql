-- name: EntryCreate :exec
INSERT INTO ledger_entries (account_id, id, kind, amount_nanos, reason, idempotency_key)
VALUES (@account_id, @id, @kind, @amount_nanos, @reason, @idempotency_key);

-- name: EntryGetByIdempotencyKey :one
SELECT * FROM ledger_entries WHERE idempotency_key = @idempotency_key;
