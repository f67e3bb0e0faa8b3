-- name: CheckoutCreate :exec
INSERT INTO checkouts (id, account_id, customer_id, credits_nanos, subscription_price_id, url)
VALUES (@id, @account_id, @customer_id, @credits_nanos, @subscription_price_id, @url);

-- name: CheckoutGet :one
SELECT * FROM checkouts WHERE id = @id;

-- name: CheckoutListUnfinished :many
SELECT * FROM checkouts WHERE customer_id = @customer_id AND status IN ('OPEN', 'PENDING') ORDER BY created_at, id;

-- name: CheckoutSetStatus :exec
UPDATE checkouts SET status = @status WHERE id = @id;
