CREATE TABLE token (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    name text COLLATE "C" NOT NULL,
    hash bytea NOT NULL UNIQUE, -- SHA-256; the token is 256 random bits, so it needs no stretching
    role text NOT NULL CHECK (role IN ('viewer', 'operator', 'admin')),
    ca_id bigint REFERENCES ca, -- set if it is confined to one CA
    created_at timestamptz NOT NULL,
    expires_at timestamptz,
    revoked_at timestamptz
);
CREATE UNIQUE INDEX token_name ON token (name) WHERE revoked_at IS NULL;

-- The result of each write that came with an Idempotency-Key.
CREATE TABLE retry (
    token_id bigint NOT NULL REFERENCES token,
    key text COLLATE "C" NOT NULL,
    request bytea NOT NULL, -- a hash
    created_at timestamptz NOT NULL,
    result text,
    PRIMARY KEY (token_id, key)
);
CREATE INDEX retry_age ON retry (created_at);

CREATE INDEX audit_ca ON audit ((arguments ->> 'ca'), id);
CREATE INDEX audit_forgery ON audit (time) WHERE operation = 'forgery';
