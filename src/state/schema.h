/*
 * The tables, which docs/state.md describes. A change needs a new version, and a migration from
 * every older one.
 */
#pragma once

#include <sqlite3.h>

enum {
    APPLICATION_ID = 1296188228, /* "MBSD" */
    SCHEMA_VERSION = 2,
};

/* Within a transaction, from that version or with 0 from nothing. Returns an SQLite result code. */
int schema_upgrade(sqlite3 *connection, int version);

int schema_set_version(sqlite3 *connection, int version);
