-- Admission reads the wallet anyway, so it sees a crossing of these at no cost. Zero is off.
ALTER TABLE wallets
    ADD COLUMN alert_below_nanos bigint NOT NULL DEFAULT 1000000000,
    ADD COLUMN top_up_below_nanos bigint NOT NULL DEFAULT 0;

ALTER TABLE users
    ADD COLUMN awaits_verification boolean NOT NULL DEFAULT false,
    ADD COLUMN wants_alert_mail boolean NOT NULL DEFAULT true;

CREATE OR REPLACE VIEW standings AS
SELECT u.id AS account_id,
    (u.suspended_at IS NOT NULL)::boolean AS is_suspended,
    p.tier,
    p.has_allowance AS plan_has_allowance,
    -- A free allowance waits for a verified address. A daily override alone must not
    -- make an allowance, since nothing would bound its cost.
    (p.has_allowance AND (NOT u.awaits_verification OR q.paid_until IS NOT NULL)
        OR coalesce(q.monthly_token_limit, q.monthly_spend_limit_nanos) IS NOT NULL)::boolean AS has_allowance,
    coalesce(q.daily_text_limit, p.daily_text_limit, 1000000000000000000)::bigint AS text_limit,
    coalesce(q.daily_image_limit, p.daily_image_limit, 1000000000000000000)::bigint AS image_limit,
    coalesce(q.daily_embedding_limit, p.daily_embedding_limit, 1000000000000000000)::bigint AS embedding_limit,
    coalesce(q.monthly_token_limit, p.monthly_token_limit, 1000000000000000000)::bigint AS token_limit,
    coalesce(q.monthly_spend_limit_nanos, p.monthly_spend_limit_nanos, 1000000000000000000)::bigint AS spend_limit_nanos,
    q.quota_day, q.text_requests, q.image_requests, q.embedding_requests,
    q.quota_month, q.used_tokens, q.held_tokens, q.used_nanos, q.held_nanos,
    q.anniversary, q.paid_until, u.awaits_verification
FROM users u
JOIN plans p ON p.id = u.plan_id
JOIN user_quotas q ON q.account_id = u.id;

-- The ledger writes these with the change that they tell of. A worker takes them away.
CREATE TABLE crossings (
    account_id uuid NOT NULL,
    id uuid NOT NULL,
    detail jsonb NOT NULL, -- a ledger.Crossing
    PRIMARY KEY (account_id, id)
);

CREATE TABLE alerts (
    id uuid PRIMARY KEY,
    account_id uuid REFERENCES users, -- NULL: the operator's
    kind text NOT NULL,
    occasion text NOT NULL UNIQUE, -- what it is about, so that it is raised once
    title text NOT NULL,
    message text NOT NULL,
    created_at timestamptz NOT NULL DEFAULT tollgate_now(),
    dismissed_at timestamptz
);

CREATE INDEX alerts_by_account ON alerts (account_id, id);

-- When each lasting trouble was last seen.
CREATE TABLE troubles (
    name text PRIMARY KEY,
    began_at timestamptz NOT NULL,
    seen_at timestamptz NOT NULL
);

CREATE TYPE link_purpose AS ENUM ('VERIFY', 'RESET');

CREATE TABLE account_links (
    token_hash bytea PRIMARY KEY,
    account_id uuid NOT NULL REFERENCES users,
    purpose link_purpose NOT NULL,
    expires_at timestamptz NOT NULL
);

CREATE INDEX account_links_by_account ON account_links (account_id);

-- Its threshold is the wallet's top_up_below_nanos.
CREATE TABLE auto_top_ups (
    account_id uuid PRIMARY KEY REFERENCES billing_accounts,
    amount_nanos bigint NOT NULL,
    monthly_cap_nanos bigint NOT NULL,
    paused_because text
);

-- A row is committed before Stripe is called, and its id is the idempotency key.
CREATE TABLE auto_charges (
    id uuid PRIMARY KEY,
    account_id uuid NOT NULL REFERENCES billing_accounts,
    customer_id text NOT NULL REFERENCES stripe_customers,
    card_id text NOT NULL,
    amount_nanos bigint NOT NULL,
    status payment_status NOT NULL DEFAULT 'PENDING',
    intent_id text UNIQUE,
    created_at timestamptz NOT NULL DEFAULT tollgate_now()
);

CREATE INDEX auto_charges_by_account ON auto_charges (account_id, created_at);
CREATE UNIQUE INDEX auto_charges_one_at_a_time ON auto_charges (account_id) WHERE status = 'PENDING';

CREATE TABLE code_batches (
    id uuid PRIMARY KEY,
    name text NOT NULL,
    amount_nanos bigint NOT NULL CONSTRAINT amount_positive CHECK (amount_nanos > 0),
    size integer NOT NULL,
    created_at timestamptz NOT NULL DEFAULT tollgate_now(),
    expires_at timestamptz NOT NULL,
    revoked_at timestamptz
);

CREATE TABLE codes (
    code_hash bytea PRIMARY KEY,
    batch_id uuid NOT NULL REFERENCES code_batches,
    redeemed_by uuid REFERENCES users
);

CREATE INDEX codes_redeemed ON codes (batch_id) WHERE redeemed_by IS NOT NULL;
