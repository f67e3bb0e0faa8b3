-- Nodes count in memory and add here now and then, so a flood writes no more than a trickle.
CREATE TABLE refusal_counts (
    hour timestamptz NOT NULL,
    kind text NOT NULL,
    refusals bigint NOT NULL,
    PRIMARY KEY (hour, kind)
);

-- A row is written before its action, so that no crash can hide one.
CREATE TABLE admin_actions (
    id uuid PRIMARY KEY,
    actor_id uuid NOT NULL REFERENCES users,
    action text NOT NULL,
    arguments text NOT NULL, -- JSON, with no secrets
    is_confirmed boolean NOT NULL DEFAULT false,
    created_at timestamptz NOT NULL DEFAULT tollgate_now()
);
