-- All that shapes a revision's RRDP files, so that every host writes the same bytes.
ALTER TABLE revision
    ADD session text NOT NULL DEFAULT gen_random_uuid()::text,
    ADD serial bigint NOT NULL DEFAULT 1,
    ADD secret text NOT NULL DEFAULT replace(gen_random_uuid()::text, '-', ''), -- in its paths
    ADD modified_at timestamptz, -- of its notification; no two are in one second
    ADD objects bigint NOT NULL DEFAULT 0,
    ADD snapshot_size bigint NOT NULL DEFAULT 0, -- at least
    ADD delta_size bigint NOT NULL DEFAULT 0,    -- at most
    ADD first_delta bigint;                      -- the oldest revision whose delta it lists
