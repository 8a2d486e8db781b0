-- The latest refusals of each child's authenticated requests. They are for operators to read, and
-- nothing is decided by them. A new one takes the oldest one's slot.
CREATE TABLE refusal (
    child_id bigint NOT NULL REFERENCES child,
    slot integer NOT NULL CHECK (slot BETWEEN 0 AND 19),
    id bigint NOT NULL DEFAULT nextval('evidence_id_seq'), -- so that the two sort together
    time timestamptz NOT NULL CHECK (time BETWEEN '1970-01-02 UTC' AND '9000-01-01 UTC'),
    type text CHECK (length(type) <= 32),
    code integer NOT NULL, -- RFC 6492 3.6, or HTTP's 503
    reason text NOT NULL CHECK (length(reason) <= 1024),
    PRIMARY KEY (child_id, slot)
);
