-- An import that the brake holds.
CREATE TABLE import (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    ca_id bigint NOT NULL REFERENCES ca,
    code text COLLATE "C" NOT NULL, -- of its difference when it was held
    file text NOT NULL,
    actor text NOT NULL,
    merge boolean NOT NULL,
    grace bigint NOT NULL, -- seconds
    summary json NOT NULL,
    created_at timestamptz NOT NULL,
    UNIQUE (ca_id, code)
);

-- Each holder that it names or removes, with the allocation that it would leave.
CREATE TABLE import_holder (
    import_id bigint NOT NULL REFERENCES import ON DELETE CASCADE,
    holder text COLLATE "C" NOT NULL,
    asn text NOT NULL,
    ipv4 text NOT NULL,
    ipv6 text NOT NULL,
    gains text NOT NULL,
    loses text NOT NULL,
    PRIMARY KEY (import_id, holder)
);
