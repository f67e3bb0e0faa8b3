-- Every key that was ever imported. Rotating a key replaces its hash in api_keys, and
-- a repeated import must not bring the old secret back.
CREATE TABLE imported_keys (
    secret_hash bytea PRIMARY KEY,
    account_id uuid NOT NULL REFERENCES users
);

-- A version that is neither imported nor a starter catalog's is an operator's edit.
ALTER TABLE model_versions ADD COLUMN is_imported boolean NOT NULL DEFAULT false;
