-- The rights of the role that runs `updown`, `ocsp` and `publication`. It can touch only the keys and
-- certificates of remote children, and the files of publishers. Upkeep checks the former again
-- before it publishes them. This is no migration: it runs again after each one.
DO $$
DECLARE
    front text := current_setting('hawser.front_role');
    former text := (SELECT front_role FROM installation);
    here text := current_schema();
    name text;
    rule record;

    remote_child constant text :=
        'EXISTS (SELECT FROM child WHERE child.id = child_id AND peer_id IS NOT NULL)';
    remote_certificate constant text := $check$
        kind = 'ca' AND signed_object IS NULL AND EXISTS (
            SELECT FROM child_key JOIN child ON child.id = child_id
            JOIN ca_key issuer ON issuer.class_id = child_key.class_id
            WHERE child_key.id = subject_key AND peer_id IS NOT NULL AND issuer.id = issuer_key
            AND uri = repository_uri || upper(encode(subject_key, 'hex')) || '.cer')
    $check$;
    -- A row that the signer would refuse on a CRL would stop the CA's publication.
    fit_for_crl constant text := $check$
        length(serial) = 20 AND get_byte(serial, 0) < 128 AND serial > decode(repeat('00', 20), 'hex')
        AND least(not_before, not_after, revoked_at) > '2000-01-01'
        AND greatest(not_before, not_after, revoked_at) < '9000-01-01'
    $check$;
    -- Bases never nest, so the last one that sorts before a URI is the only one that it can be in.
    publisher_file constant text := $check$
        key_id IS NULL AND serial IS NULL AND (
            SELECT starts_with(uri, base_uri) AND substr(uri, length(base_uri) + 1)
                ~ '^([-\w]+/)*[-\w]+\.[A-Za-z]{3}$' AND uri !~ '[^/]{201}' AND length(uri) <= 512
            FROM publisher WHERE base_uri < uri ORDER BY base_uri DESC LIMIT 1)
    $check$;
BEGIN
    IF front = '' THEN
        RETURN;
    END IF;
    FOR name IN SELECT rolname FROM pg_roles WHERE rolname IN (front, former) LOOP
        EXECUTE format('REVOKE ALL ON ALL TABLES IN SCHEMA %I FROM %I', here, name);
        EXECUTE format('REVOKE ALL ON ALL SEQUENCES IN SCHEMA %I FROM %I', here, name);
    END LOOP;
    FOR rule IN SELECT policyname, tablename FROM pg_policies WHERE schemaname = here LOOP
        EXECUTE format('DROP POLICY %I ON %I', rule.policyname, rule.tablename);
    END LOOP;
    UPDATE installation SET front_role = front;

    EXECUTE format('GRANT USAGE ON SCHEMA %I TO %I', here, front);
    FOREACH name IN ARRAY ARRAY[
        'SELECT ON schema_version, ca, resource_class, ca_key, identity, peer, peer_anchor,
            allocation, grace, child, child_key, certificate, delivery, delegation, point',
        'UPDATE (last_received, last_sent, rate_minute, rate_count) ON peer',
        'UPDATE (allowance_at) ON child',
        'SELECT ON publisher, object',
        'UPDATE (objects, bytes, changed_at, refusal_key, refusal_time, refusal_signature)
            ON publisher',
        'INSERT (uri, key_id, serial, hash, modified_at, content), UPDATE (withdrawn) ON object',
        'SELECT, INSERT, UPDATE ON refusal',
        'USAGE ON SEQUENCE evidence_id_seq',
        'INSERT ON child_key, certificate, evidence, change, job',
        'UPDATE (sia, requested_as, requested_ipv4, requested_ipv6, scheduled_terms, retired_at)
            ON child_key',
        'UPDATE (current, revoked_at, revocation_reason) ON certificate'
    ] LOOP
        EXECUTE format('GRANT %s TO %I', name, front);
    END LOOP;

    FOR rule IN SELECT * FROM (VALUES
        ('child_key', 'INSERT', NULL, remote_child || ' AND retired_at IS NULL AND EXISTS (
            SELECT FROM resource_class class JOIN child USING (ca_id)
            WHERE class.id = class_id AND child.id = child_id)'),
        ('child_key', 'UPDATE', remote_child || ' AND retired_at IS NULL', 'true'),
        ('certificate', 'INSERT', NULL, 'current AND resources IS NOT NULL AND '
            || fit_for_crl || ' AND ' || remote_certificate),
        ('certificate', 'UPDATE', 'revoked_at IS NULL AND ' || remote_certificate,
            'revoked_at IS NOT NULL AND ' || fit_for_crl),
        ('change', 'INSERT', NULL, 'subject_ca_id IS NULL AND EXISTS (
            SELECT FROM child_key JOIN child ON child.id = child_id WHERE peer_id IS NOT NULL
            AND child.ca_id = change.ca_id
            AND child_key.id = decode(left(right(uri, 44), 40), ''hex''))'),
        ('object', 'INSERT', NULL, 'modified_at BETWEEN ''1970-01-01 UTC'' AND ''2400-01-01''
            AND hash = sha256(content) AND length(content) BETWEEN 100 AND 4000000 AND '
            || publisher_file),
        ('object', 'UPDATE', 'NOT withdrawn AND ' || publisher_file, 'withdrawn'),
        ('job', 'INSERT', NULL, 'kind = ''align'' AND attempts = 0 AND EXISTS (
            SELECT FROM child WHERE child.id = subject)')
    ) AS rules (relation, command, before, after) LOOP
        EXECUTE format('ALTER TABLE %I ENABLE ROW LEVEL SECURITY', rule.relation);
        EXECUTE format('CREATE POLICY %I ON %I FOR %s TO %I %s WITH CHECK (%s)',
            'front_' || lower(rule.command), rule.relation, rule.command, front,
            'USING (' || rule.before || ')', rule.after);
    END LOOP;
    -- Row security hides a table from every role but its owner, unless a policy shows it.
    FOR name IN SELECT DISTINCT tablename FROM pg_policies WHERE schemaname = here LOOP
        EXECUTE format('CREATE POLICY readable ON %I FOR SELECT USING (true)', name);
    END LOOP;
END
$$;
