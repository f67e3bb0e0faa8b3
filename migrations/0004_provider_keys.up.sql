-- A known text, encrypted like the provider keys. Opening it proves the secret key.
CREATE TABLE secret_check (
    only_row boolean PRIMARY KEY DEFAULT true CONSTRAINT one_row CHECK (only_row),
    sealed bytea NOT NULL
);

INSERT INTO secret_check (sealed) VALUES ('');

CREATE TYPE key_test_status AS ENUM ('PENDING', 'VALID', 'INVALID', 'UNREACHABLE');

-- Users' own keys.
CREATE TABLE user_provider_configs (
    account_id uuid NOT NULL REFERENCES users,
    provider_id text NOT NULL,
    sealed_key bytea NOT NULL,
    masked_key text NOT NULL,
    api_base text NOT NULL, -- empty: the provider's address in the settings
    -- The test found that the base works with /v1 where the first guess has none, or the reverse.
    uses_other_base boolean NOT NULL,
    is_active boolean NOT NULL,
    -- Only the test with this id may write its result here.
    test_id uuid NOT NULL,
    status key_test_status NOT NULL,
    status_message text NOT NULL,
    tested_at timestamptz,
    PRIMARY KEY (account_id, provider_id)
);

-- A result belongs to one key at one address, so an old key's cannot mark a new one.
CREATE TABLE system_key_tests (
    fingerprint bytea PRIMARY KEY,
    status key_test_status NOT NULL,
    status_message text NOT NULL,
    tested_at timestamptz NOT NULL DEFAULT tollgate_now()
);
