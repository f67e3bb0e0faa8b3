-- name: LinkCreate :one
INSERT INTO account_links (token_hash, account_id, purpose, expires_at)
VALUES (@token_hash, @account_id, @purpose, tollgate_now() + sqlc.arg(lifetime)::interval)
RETURNING expires_at;

-- name: LinkGet :one
SELECT account_id FROM account_links WHERE token_hash = @token_hash AND purpose = @purpose AND expires_at > tollgate_now();

-- name: LinkDeleteOfUser :exec
DELETE FROM account_links WHERE account_id = @account_id AND purpose = @purpose;

-- name: LinkDeleteExpired :exec
DELETE FROM account_links WHERE expires_at <= (SELECT tollgate_now());
