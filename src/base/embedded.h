/* Files compiled into the programs: SQL migrations and RELAX NG schemas. */
#pragma once

struct embedded_file {
    const char *path; /* from the top of the source tree */
    const char *text;
};

/* Sorted by path; ends at a NULL path. */
extern const struct embedded_file embedded_files[];

/* Aborts if there is no such file. */
const char *embedded_text(const char *path);
