-- The one clock of every node. Tests replace it. It is not now(), which is the
-- transaction's start and so comes before any wait for a lock.
CREATE FUNCTION tollgate_now() RETURNS timestamptz
    LANGUAGE sql VOLATILE AS 'SELECT clock_timestamp()';

-- A NULL limit is no limit.
CREATE TABLE plans (
    id text PRIMARY KEY,
    name text NOT NULL,
    tier integer NOT NULL CONSTRAINT tier_not_negative CHECK (tier >= 0),
    has_allowance boolean NOT NULL,
    daily_text_limit bigint,
    daily_image_limit bigint,
    daily_embedding_limit bigint,
    monthly_token_limit bigint,
    monthly_spend_limit_nanos bigint,
    archived_at timestamptz
);

-- The spend limits, $0.50 and $15, bound what a user of each plan can cost.
INSERT INTO plans VALUES
    ('free', 'Free', 0, true, 50, 5, 200, 1000000, 500000000),
    ('pro', 'Pro', 1, true, 2000, 100, 10000, 50000000, 15000000000),
    ('payg', 'Pay as you go', 0, false, NULL, NULL, NULL, NULL, NULL);

CREATE TYPE subscription_status AS ENUM ('FREE', 'ACTIVE', 'PAST_DUE', 'CANCELED');

-- Other tables call a user's id account_id.
CREATE TABLE users (
    id uuid PRIMARY KEY,
    email text CONSTRAINT users_email_unique UNIQUE, -- in lower case
    external_id text CONSTRAINT users_external_id_unique UNIQUE,
    password_hash text, -- Argon2id, with its parameters
    is_admin boolean NOT NULL,
    plan_id text NOT NULL REFERENCES plans,
    subscription_status subscription_status NOT NULL DEFAULT 'FREE',
    created_at timestamptz NOT NULL DEFAULT tollgate_now(),
    suspended_at timestamptz
);

CREATE INDEX users_admins ON users (created_at) WHERE is_admin;

CREATE TABLE sign_in_tokens (
    token_hash bytea PRIMARY KEY,
    account_id uuid NOT NULL REFERENCES users,
    created_at timestamptz NOT NULL DEFAULT tollgate_now(),
    expires_at timestamptz
);

CREATE INDEX sign_in_tokens_by_account ON sign_in_tokens (account_id);

-- Counts for throttles. A subject is hashed, because people type passwords into
-- the field for their address.
CREATE TABLE attempts (
    subject_hash bytea PRIMARY KEY,
    used integer NOT NULL,
    resets_at timestamptz NOT NULL
);

CREATE TYPE key_kind AS ENUM ('USER', 'FRIEND');
CREATE TYPE spend_period AS ENUM ('LIFETIME', 'DAY', 'MONTH');

CREATE TABLE key_defaults (
    kind key_kind PRIMARY KEY,
    rpm integer NOT NULL CONSTRAINT rpm_positive CHECK (rpm > 0)
);

INSERT INTO key_defaults (kind, rpm) VALUES ('USER', 600), ('FRIEND', 60);

CREATE TABLE api_keys (
    account_id uuid NOT NULL REFERENCES users,
    id uuid NOT NULL UNIQUE,
    kind key_kind NOT NULL,
    name text NOT NULL,
    hint text NOT NULL,
    secret_hash bytea NOT NULL UNIQUE,
    admin_rpm integer CONSTRAINT admin_rpm_positive CHECK (admin_rpm > 0),
    owner_rpm integer CONSTRAINT owner_rpm_positive CHECK (owner_rpm > 0),
    spend_limit_nanos bigint CONSTRAINT spend_limit_not_negative CHECK (spend_limit_nanos >= 0),
    spend_period spend_period NOT NULL,
    models text[], -- NULL: every model
    fit_to_balance boolean NOT NULL,
    -- Signed-in chat runs on a key whose id is the account's and whose secret no one has.
    is_chat boolean NOT NULL GENERATED ALWAYS AS (id = account_id) STORED,
    created_at timestamptz NOT NULL DEFAULT tollgate_now(),
    expires_at timestamptz,
    revoked_at timestamptz,
    PRIMARY KEY (account_id, id)
);

-- An admin's limit replaces the default. The owner's can only lower either.
CREATE VIEW rated_keys AS
SELECT k.*,
    coalesce(k.admin_rpm, d.rpm)::integer AS max_rpm,
    least(k.owner_rpm, coalesce(k.admin_rpm, d.rpm))::integer AS rpm
FROM api_keys k
JOIN key_defaults d ON d.kind = k.kind;
