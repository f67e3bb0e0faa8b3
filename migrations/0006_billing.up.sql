ALTER TYPE entry_kind ADD VALUE IF NOT EXISTS 'TOP_UP';
ALTER TYPE entry_kind ADD VALUE IF NOT EXISTS 'REFUND';
ALTER TYPE entry_kind ADD VALUE IF NOT EXISTS 'DISPUTE';

CREATE TYPE billing_interval AS ENUM ('MONTH', 'YEAR');

-- A price's amount never changes at Stripe. Rows stay when they are no longer on
-- offer, because subscribers stay on them.
CREATE TABLE stripe_prices (
    id text PRIMARY KEY,
    plan_id text REFERENCES plans, -- NULL: a pack of credits
    billing_interval billing_interval,
    amount_nanos bigint NOT NULL CONSTRAINT amount_not_negative CHECK (amount_nanos >= 0),
    is_offered boolean NOT NULL, -- by an admin; the settings name theirs by id
    CONSTRAINT only_plans_recur CHECK ((plan_id IS NULL) = (billing_interval IS NULL))
);

CREATE UNIQUE INDEX stripe_prices_on_offer ON stripe_prices (plan_id, billing_interval) WHERE is_offered;

-- Whoever writes an account's billing rows first locks this one.
CREATE TABLE billing_accounts (
    account_id uuid PRIMARY KEY REFERENCES users,
    -- Counts the readings of Stripe that were applied, so that a stale one is noticed.
    version bigint NOT NULL DEFAULT 0,
    -- The idempotency key of the next customer, which racing checkouts share.
    customer_key uuid NOT NULL,
    -- What a subscription has put the user on, and until when.
    granted_plan_id text REFERENCES plans,
    granted_until timestamptz,
    CONSTRAINT grant_has_an_end CHECK ((granted_plan_id IS NULL) = (granted_until IS NULL))
);

CREATE INDEX billing_accounts_by_end ON billing_accounts (granted_until) WHERE granted_until IS NOT NULL;

-- A deleted customer keeps its row, since its payments can still be refunded.
CREATE TABLE stripe_customers (
    id text PRIMARY KEY,
    account_id uuid NOT NULL REFERENCES billing_accounts,
    deleted_at timestamptz
);

CREATE UNIQUE INDEX stripe_customers_one_each ON stripe_customers (account_id) WHERE deleted_at IS NULL;

CREATE TYPE checkout_status AS ENUM ('OPEN', 'PENDING', 'PAID', 'FAILED', 'EXPIRED');

-- What the server asked for. Stripe is only asked whether it was paid.
CREATE TABLE checkouts (
    id text PRIMARY KEY,
    account_id uuid NOT NULL REFERENCES billing_accounts,
    customer_id text NOT NULL REFERENCES stripe_customers,
    credits_nanos bigint NOT NULL, -- 0 for a subscription
    subscription_price_id text REFERENCES stripe_prices,
    url text NOT NULL,
    status checkout_status NOT NULL DEFAULT 'OPEN',
    created_at timestamptz NOT NULL DEFAULT tollgate_now(),
    checked_at timestamptz NOT NULL DEFAULT tollgate_now(),
    CONSTRAINT buys_one_thing CHECK ((credits_nanos > 0) <> (subscription_price_id IS NOT NULL))
);

CREATE INDEX checkouts_unfinished ON checkouts (customer_id) WHERE status IN ('OPEN', 'PENDING');

-- A copy of Stripe's subscription, with what its invoices have paid for.
CREATE TABLE subscriptions (
    id text PRIMARY KEY,
    account_id uuid NOT NULL REFERENCES billing_accounts,
    customer_id text NOT NULL REFERENCES stripe_customers,
    price_id text NOT NULL REFERENCES stripe_prices,
    next_price_id text REFERENCES stripe_prices, -- a cheaper one, from the next period on
    stripe_status text NOT NULL,
    is_live boolean NOT NULL GENERATED ALWAYS AS (stripe_status NOT IN ('canceled', 'incomplete_expired')) STORED,
    started_at timestamptz NOT NULL,
    anniversary timestamptz NOT NULL,
    period_ends_at timestamptz NOT NULL,
    cancels_at timestamptz,
    paid_until timestamptz, -- NULL: never paid
    access_until timestamptz, -- grace included; NULL: it grants no plan
    open_invoice_url text,
    checked_at timestamptz NOT NULL DEFAULT tollgate_now()
);

CREATE INDEX subscriptions_by_account ON subscriptions (account_id);

CREATE TYPE payment_status AS ENUM ('PENDING', 'PAID', 'FAILED');

-- One purchase of credits, or one invoice of a subscription.
CREATE TABLE payments (
    account_id uuid NOT NULL REFERENCES billing_accounts,
    id uuid NOT NULL,
    source_id text NOT NULL UNIQUE, -- the checkout, invoice or payment intent
    charge_id text UNIQUE, -- NULL where no money came
    subscription_id text REFERENCES subscriptions,
    description text NOT NULL,
    status payment_status NOT NULL,
    credits_nanos bigint NOT NULL,
    total_nanos bigint NOT NULL, -- after discounts, with tax
    tax_nanos bigint NOT NULL,
    -- The parts of the total that went back.
    refunded_nanos bigint NOT NULL,
    disputed_nanos bigint NOT NULL,
    receipt_url text,
    created_at timestamptz NOT NULL,
    PRIMARY KEY (account_id, id),
    CONSTRAINT returns_within_total CHECK (
        least(credits_nanos, refunded_nanos, disputed_nanos) >= 0 AND refunded_nanos + disputed_nanos <= total_nanos
    )
);

CREATE INDEX payments_by_time ON payments (created_at, id);

ALTER TABLE ledger_entries
    ADD COLUMN payment_id uuid,
    ADD FOREIGN KEY (account_id, payment_id) REFERENCES payments;

CREATE INDEX ledger_entries_by_payment ON ledger_entries (account_id, payment_id) WHERE payment_id IS NOT NULL;

CREATE TYPE stripe_event_state AS ENUM ('PENDING', 'APPLIED', 'IGNORED', 'FAILED');

-- Only an event's ids are kept. Its other fields may be stale, or another API version's.
CREATE TABLE stripe_events (
    id text PRIMARY KEY,
    type text NOT NULL,
    object_kind text NOT NULL,
    object_id text NOT NULL,
    customer_id text NOT NULL, -- may be empty, like the next
    charge_id text NOT NULL,
    state stripe_event_state NOT NULL DEFAULT 'PENDING',
    failures integer NOT NULL DEFAULT 0,
    last_error text,
    received_at timestamptz NOT NULL DEFAULT tollgate_now()
);

CREATE INDEX stripe_events_by_time ON stripe_events (received_at, id);
CREATE INDEX stripe_events_unfinished ON stripe_events (received_at) WHERE state IN ('PENDING', 'FAILED');

-- How far Stripe's own list of events has been read, by Stripe's clock.
CREATE TABLE stripe_event_cursor (
    only_row boolean PRIMARY KEY DEFAULT true CONSTRAINT one_row CHECK (only_row),
    read_until timestamptz NOT NULL,
    -- A reading that was cut short has stored what is after resume_at, up to newest_at.
    newest_at timestamptz NOT NULL DEFAULT 'epoch',
    resume_at timestamptz
);

INSERT INTO stripe_event_cursor (read_until) VALUES ('epoch');

-- A subscriber's month starts on the anniversary, as long as that is paid for.
ALTER TABLE user_quotas
    ADD COLUMN anniversary timestamptz,
    ADD COLUMN paid_until timestamptz,
    ADD CONSTRAINT anniversary_is_paid_for CHECK ((anniversary IS NULL) = (paid_until IS NULL));

CREATE OR REPLACE VIEW standings AS
SELECT u.id AS account_id,
    (u.suspended_at IS NOT NULL)::boolean AS is_suspended,
    p.tier,
    p.has_allowance AS plan_has_allowance,
    -- A daily override alone must not make an allowance, since nothing would bound its cost.
    (p.has_allowance OR coalesce(q.monthly_token_limit, q.monthly_spend_limit_nanos) IS NOT NULL)::boolean AS has_allowance,
    coalesce(q.daily_text_limit, p.daily_text_limit, 1000000000000000000)::bigint AS text_limit,
    coalesce(q.daily_image_limit, p.daily_image_limit, 1000000000000000000)::bigint AS image_limit,
    coalesce(q.daily_embedding_limit, p.daily_embedding_limit, 1000000000000000000)::bigint AS embedding_limit,
    coalesce(q.monthly_token_limit, p.monthly_token_limit, 1000000000000000000)::bigint AS token_limit,
    coalesce(q.monthly_spend_limit_nanos, p.monthly_spend_limit_nanos, 1000000000000000000)::bigint AS spend_limit_nanos,
    q.quota_day, q.text_requests, q.image_requests, q.embedding_requests,
    q.quota_month, q.used_tokens, q.held_tokens, q.used_nanos, q.held_nanos,
    q.anniversary, q.paid_until
FROM users u
JOIN plans p ON p.id = u.plan_id
JOIN user_quotas q ON q.account_id = u.id;

-- The audits that the workers have run.
CREATE TABLE audit_runs (
    id uuid PRIMARY KEY,
    finished_at timestamptz NOT NULL DEFAULT tollgate_now(),
    report jsonb NOT NULL -- a ledger.AuditReport
);
