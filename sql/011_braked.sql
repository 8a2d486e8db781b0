-- Whether the brake holds a withdrawal of the CA. `reason` is only for operators to read.
ALTER TABLE publication_delay ADD braked boolean NOT NULL DEFAULT false;
UPDATE publication_delay SET braked = true WHERE reason LIKE 'the brake %';
