#include "state/schema.h"

#include "util/text.h"

/* clang-format off */
#define VALUE_COLUMNS \
    "device TEXT NOT NULL, point TEXT NOT NULL, type TEXT NOT NULL, byte_order TEXT NOT NULL, " \
    "width INTEGER NOT NULL, scale REAL NOT NULL, offset REAL NOT NULL, cells BLOB NOT NULL, " \
    "written TEXT NOT NULL DEFAULT CURRENT_TIMESTAMP"

#define ADD_SOURCE_TO(table) \
    "ALTER TABLE " table " ADD COLUMN from_topic TEXT;" \
    "ALTER TABLE " table " ADD COLUMN topic TEXT;" \
    "ALTER TABLE " table " ADD COLUMN pointer TEXT;" \
    "ALTER TABLE " table " ADD COLUMN broker TEXT;"

/* Each leads from the version that is its index to the next. */
static const char *const migrations[SCHEMA_VERSION] = {
    "CREATE TABLE retained (" VALUE_COLUMNS ", PRIMARY KEY (device, point));"
    "CREATE TABLE set_aside (" VALUE_COLUMNS ");",

    ADD_SOURCE_TO("retained") ADD_SOURCE_TO("set_aside"),
};
/* clang-format on */

static int set_pragma(sqlite3 *connection, const char *name, int value)
{
    return sqlite3_exec(connection, phrase_format("PRAGMA %s = %d", name, value).text, NULL, NULL,
                        NULL);
}

int schema_set_version(sqlite3 *connection, int version)
{
    return set_pragma(connection, "user_version", version);
}

int schema_upgrade(sqlite3 *connection, int version)
{
    int code = version > 0 ? SQLITE_OK : set_pragma(connection, "application_id", APPLICATION_ID);

    for (; code == SQLITE_OK && version < SCHEMA_VERSION; version++) {
        code = sqlite3_exec(connection, migrations[version], NULL, NULL, NULL);
        if (code == SQLITE_OK)
            code = schema_set_version(connection, version + 1);
    }
    return code;
}
