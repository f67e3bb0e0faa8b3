-- name: CrossingCreateMany :exec
INSERT INTO crossings (account_id, id, detail)
SELECT unnest(@account_ids::uuid[]), unnest(@ids::uuid[]), unnest(@details::text[])::jsonb;

-- name: CrossingExistsAny :one
SELECT EXISTS (SELECT FROM crossings);

-- name: CrossingTake :many
DELETE FROM crossings
WHERE (account_id, id) IN (SELECT c.account_id, c.id FROM crossings c LIMIT @max_rows FOR UPDATE SKIP LOCKED)
RETURNING *;
