CREATE TYPE capability AS ENUM ('TEXT', 'IMAGE', 'EMBEDDING');

-- Providers that an admin saved. Those from the settings are never stored.
CREATE TABLE providers (
    id text PRIMARY KEY,
    kind text NOT NULL,
    api_base text NOT NULL,
    sealed_key bytea,
    updated_at timestamptz NOT NULL DEFAULT tollgate_now()
);

-- Saving a model adds a version, and the newest is in force. Usage rows name
-- their version, so the prices behind an old charge stay on record.
CREATE TABLE model_versions (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    model_id text NOT NULL,
    definition jsonb NOT NULL, -- a catalog.Definition; prices in dollars, as text
    -- The date of the starter catalog that it came from. NULL: an operator's.
    starter_date text,
    is_deleted boolean NOT NULL,
    created_at timestamptz NOT NULL DEFAULT tollgate_now()
);

CREATE INDEX model_versions_newest ON model_versions (model_id, id DESC);

-- Every change to the two tables above, or to plans, raises this number. Nodes poll it.
CREATE TABLE catalog_revision (
    only_row boolean PRIMARY KEY DEFAULT true CONSTRAINT one_row CHECK (only_row),
    revision bigint NOT NULL
);

INSERT INTO catalog_revision (revision) VALUES (1);
