-- name: PlanGet :one
SELECT * FROM plans WHERE id = @id;

-- name: PlanList :many
SELECT * FROM plans ORDER BY tier, id;

-- name: PlanSave :exec
INSERT INTO plans (
    id, name, tier, has_allowance, daily_text_limit, daily_image_limit, daily_embedding_limit,
    monthly_token_limit, monthly_spend_limit_nanos
) VALUES (
    @id, @name, @tier, @has_allowance, @daily_text_limit, @daily_image_limit, @daily_embedding_limit,
    @monthly_token_limit, @monthly_spend_limit_nanos
)
ON CONFLICT (id) DO UPDATE
SET name = excluded.name, tier = excluded.tier, has_allowance = excluded.has_allowance,
    daily_text_limit = excluded.daily_text_limit, daily_image_limit = excluded.daily_image_limit,
    daily_embedding_limit = excluded.daily_embedding_limit, monthly_token_limit = excluded.monthly_token_limit,
    monthly_spend_limit_nanos = excluded.monthly_spend_limit_nanos, archived_at = NULL;

-- name: PlanArchive :exec
UPDATE plans SET archived_at = coalesce(archived_at, tollgate_now()) WHERE id = @id;
