-- name: KeyCreate :exec
WITH meter AS (INSERT INTO key_meters (account_id, key_id) VALUES (@account_id, @id))
INSERT INTO api_keys (account_id, id, kind, name, hint, secret_hash, spend_period, fit_to_balance)
VALUES (@account_id, @id, @kind, @name, @hint, @secret_hash, 'LIFETIME', false);

-- name: KeyLock :execrows
-- An admin reaches every key, and anyone else only their own.
SELECT FROM api_keys
WHERE id = @id AND (@is_admin::boolean OR account_id = @caller_id)
FOR NO KEY UPDATE;

-- name: KeyGet :one
SELECT * FROM rated_keys WHERE id = @id;

-- name: KeyGetBySecretHash :one
SELECT account_id, id, kind, models, expires_at, revoked_at, tollgate_now()::timestamptz AS now
FROM api_keys
WHERE secret_hash = @secret_hash;

-- name: KeyList :many
SELECT * FROM rated_keys
WHERE account_id = @account_id AND kind = @kind
ORDER BY id DESC;

-- name: KeyUpdate :exec
UPDATE api_keys
SET name = @name, hint = @hint, secret_hash = @secret_hash,
    admin_rpm = @admin_rpm, owner_rpm = @owner_rpm,
    spend_limit_nanos = @spend_limit_nanos, spend_period = @spend_period,
    models = @models, fit_to_balance = @fit_to_balance,
    expires_at = @expires_at, revoked_at = @revoked_at
WHERE id = @id;

-- name: KeyDefaultList :many
SELECT * FROM key_defaults ORDER BY kind;

-- name: KeyDefaultUpdate :exec
UPDATE key_defaults SET rpm = @rpm WHERE kind = @kind;
