/* A connection to PostgreSQL as the layers above see it: transactions, and no SQL. */
#pragma once

#include "base/arena.h"
#include "base/config.h"

/*
 * One thread's connection, made on first use and again after a loss. Store functions that return
 * nothing only queue their statement: it travels with the next one that needs an answer, which
 * also reports its failure. What store functions return belongs to the arena.
 */
typedef struct db db;

enum db_use {
    DB_REQUESTS,  /* waits for `[database] timeout` */
    DB_UPKEEP,    /* waits ten times as long */
    DB_MIGRATION, /* waits for a day, and takes any schema */
};

/* Borrows `config` and `arena`. */
db *db_new(const struct config *config, enum db_use use, struct arena *arena);
void db_free(db *database);

void db_begin(db *database);

/* A transaction in which every statement sees the same state. */
void db_begin_snapshot(db *database);

/* While it is set, PostgreSQL refuses every write, in a transaction or not. Does db_rollback(). */
void db_set_read_only(db *database, bool read_only);

/* Waits for all that is queued. */
MUST_USE bool db_flush(db *database, struct error *error);
MUST_USE bool db_commit(db *database, struct error *error);

/* Whether the failure since the last db_rollback() was a timeout or a lost connection. */
bool db_is_unresponsive(const db *database);

/*
 * Drops what is queued, ends any transaction, and forgets any failure. Call it after every failed
 * store function.
 */
void db_rollback(db *database);

/* db_undo() returns to the last db_mark(), even after a failed statement. */
MUST_USE bool db_mark(db *database, struct error *error);
MUST_USE bool db_undo(db *database, struct error *error);
