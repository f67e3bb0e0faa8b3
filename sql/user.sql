-- name: UserCreate :one
-- The wallet comes with the user, so no code has to allow for a missing one.
WITH wallet AS (INSERT INTO wallets (account_id) VALUES (@id))
INSERT INTO users (id, email, external_id, is_admin, plan_id)
VALUES (@id, @email, @external_id, @is_admin, @plan_id)
RETURNING *;

-- name: UserGet :one
SELECT * FROM users WHERE id = @id;

-- name: UserGetFirstAdmin :one
SELECT * FROM users WHERE is_admin ORDER BY created_at LIMIT 1;

-- name: UserLockFirstAdmin :exec
-- Nodes that start together take turns, so only one makes the first admin.
SELECT pg_advisory_xact_lock(hashtext('tollgate'), hashtext('first admin'));

-- name: PlanGet :one
SELECT * FROM plans WHERE id = @id;
