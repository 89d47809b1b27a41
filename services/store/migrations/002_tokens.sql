-- Access to the console and the API. A secret is 256 random bits, so a plain SHA-256 cannot be searched.
-- A revoked token keeps its row: access stays closed when the last one goes.
CREATE TABLE tokens (
    hash       bytea PRIMARY KEY,
    name       text NOT NULL,
    role       text NOT NULL,
    created_at timestamptz NOT NULL DEFAULT now(),
    created_by text NOT NULL,
    expires_at timestamptz,
    revoked_at timestamptz
);
CREATE UNIQUE INDEX ON tokens (name) WHERE revoked_at IS NULL;

CREATE TABLE sessions (
    hash       bytea PRIMARY KEY,
    token_hash bytea NOT NULL REFERENCES tokens,
    expires_at timestamptz NOT NULL
);
