#include "state/database.h"

#include "map/convert.h"
#include "map/integral.h"
#include "state/columns.h"
#include "state/file.h"
#include "state/schema.h"
#include "util/clock.h"

#define KEY "device = ?1 AND point = ?2"

enum statement {
    SQL_BEGIN,
    SQL_COMMIT,
    SQL_ROLLBACK,
    SQL_FIND,
    SQL_DROP,
    SQL_SET_ASIDE,
    SQL_RENAME,
    SQL_SAVE, /* from here on they need the latest schema */
    SQL_COUNT
};

static const char *const sql[SQL_COUNT] = {
    [SQL_BEGIN] = "BEGIN",
    [SQL_COMMIT] = "COMMIT",
    [SQL_ROLLBACK] = "ROLLBACK",
    [SQL_FIND] = "SELECT * FROM retained WHERE " KEY,
    [SQL_SAVE] =
        "INSERT INTO retained (device, point, type, byte_order, width, scale, offset, cells, "
        "from_topic, topic, pointer, broker) "
        "VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, ?11, ?12) "
        "ON CONFLICT (device, point) DO UPDATE SET type = ?3, byte_order = ?4, width = ?5, "
        "scale = ?6, offset = ?7, cells = ?8, from_topic = ?9, topic = ?10, pointer = ?11, "
        "broker = ?12, written = CURRENT_TIMESTAMP",
    [SQL_DROP] = "DELETE FROM retained WHERE " KEY,
    [SQL_SET_ASIDE] = "INSERT INTO set_aside SELECT * FROM retained WHERE " KEY,
    [SQL_RENAME] = "UPDATE OR IGNORE retained SET point = ?3 WHERE " KEY,
};

static const char *const from_source_names[] = { "none", "some", "all", NULL };

struct database {
    struct file file;
    sqlite3_stmt *statements[SQL_COUNT];
};

static bool fail(const struct database *database, const char *cause, struct phrase *error)
{
    *error = phrase_format("cannot use the state database %s: %s",
                           sqlite3_db_filename(database->file.connection, "main"), cause);
    return false;
}

static int prepare(struct database *database, enum statement end)
{
    int code = SQLITE_OK;

    for (size_t i = 0; i < end && code == SQLITE_OK; i++) {
        if (!database->statements[i])
            code = sqlite3_prepare_v2(database->file.connection, sql[i], -1,
                                      &database->statements[i], NULL);
    }
    return code;
}

static int prepare_for_version(struct database *database)
{
    return prepare(database, database->file.version < SCHEMA_VERSION ? SQL_SAVE : SQL_COUNT);
}

struct database *database_open(const char *folder, struct phrase *error)
{
    CLEANUP(database_freep) struct database *database = calloc(1, sizeof(*database));

    *error = phrase_format("out of memory");
    if (!database || !file_open(&database->file, folder, error))
        return NULL;
    if (prepare_for_version(database) != SQLITE_OK) {
        fail(database, FILE_IS_CORRUPT, error);
        return NULL;
    }
    return TAKE(database);
}

static void database_close(struct database *database)
{
    for (int i = 0; i < SQL_COUNT; i++)
        sqlite3_finalize(database->statements[i]);
    file_close(&database->file);
}

void database_free(struct database *database)
{
    database_close(database);
    free(database);
}

static sqlite3_stmt *with_key(struct database *database, enum statement which,
                              const struct point *point, const char *key)
{
    sqlite3_stmt *statement = database->statements[which];

    sqlite3_reset(statement);
    sqlite3_bind_text(statement, 1, point->device->name, -1, SQLITE_STATIC);
    sqlite3_bind_text(statement, 2, key, -1, SQLITE_TRANSIENT);
    return statement;
}

static const char *column_text(sqlite3_stmt *row, enum column column)
{
    return (int)column < sqlite3_column_count(row)
               ? (const char *)sqlite3_column_text(row, (int)column)
               : NULL;
}

static bool is_from_own_topic(const struct point *point, sqlite3_stmt *row, struct phrase *reason)
{
    struct source stored = { .topic = column_text(row, COLUMN_TOPIC),
                             .pointer = column_text(row, COLUMN_POINTER),
                             .broker = column_text(row, COLUMN_BROKER) };

    if (!stored.topic || source_is_same(&stored, point->source))
        return true;
    *reason = phrase_format("it came from %s, which the point no longer has",
                            source_format(&stored, point->source).text);
    return false;
}

static enum from_source read_from_source(const struct point *point, sqlite3_stmt *row)
{
    const char *name = column_text(row, COLUMN_FROM_TOPIC);
    int from_source = name ? text_find(name, from_source_names) : -1;

    if (!point_is_fed(point))
        return FROM_SOURCE_NONE;
    /* The first schema doesn't say, but no client can have written a read-only point. */
    if (from_source < 0)
        return point_is_writable(point) ? FROM_SOURCE_SOME : FROM_SOURCE_ALL;
    return (enum from_source)from_source;
}

/* An integrating point takes any number that it has room for, and keeps the fraction. */
static bool take_value(struct point *point, const struct point *stored, struct phrase *reason)
{
    return convert_value(point, stored, reason) ||
           (point->integrates && type_is_number(stored->type) &&
            integral_set(point, point_decode_number(stored, stored->cells).real));
}

static void restore_value(struct point *point, struct stored_point *state,
                          const struct point *stored, sqlite3_stmt *row, struct notes *set_aside)
{
    struct phrase reason;

    state->sets_old_aside = true;
    if (!is_from_own_topic(point, row, &reason) || !take_value(point, stored, &reason)) {
        notes_add(set_aside, "%s: its stored value is set aside, as %s",
                  point_format_name(point).text, reason.text);
        return;
    }

    state->is_restored = true;
    state->total = point->integrates ? integral_total(point) : 0;
    point_state(point)->last_write =
        (struct origin){ .kind = ORIGIN_RESTORED, .time = clock_now() };
    point_state(point)->from_source = read_from_source(point, row);
    state->sets_old_aside = stored->count > point->count;
    if (state->sets_old_aside)
        notes_add(set_aside, "%s: its stored elements from [%u] on are set aside",
                  point_format_name(point).text, point->count);
}

static bool restore_point(struct database *database, struct point *point, struct notes *set_aside,
                          struct stored_points *points, struct phrase *error)
{
    sqlite3_stmt *row = with_key(database, SQL_FIND, point, point_format_key(point).text);
    int code = sqlite3_step(row);
    bool by_place = code == SQLITE_DONE && point->name && !point_is_variable(point);
    struct stored_point *state = &points->all[point->index];
    struct point stored;

    /* A point that has been given a name still finds what it stored without one. */
    if (by_place)
        code = sqlite3_step(with_key(database, SQL_FIND, point, point_format_place(point).text));
    if (code != SQLITE_ROW)
        return code == SQLITE_DONE || fail(database, sqlite3_errstr(code), error);
    if (!columns_read_value(row, &stored))
        return fail(database, FILE_IS_CORRUPT, error);

    restore_value(point, state, &stored, row, set_aside);
    if (!state->is_restored)
        return true;
    if (by_place)
        state->former_key = strdup(point_format_place(point).text);
    if (by_place || stored.count < point->count)
        stored_points_mark(points, point, STORAGE_SAVE);
    return true;
}

bool database_restore(struct database *database, struct map *map, struct notes *set_aside,
                      struct stored_points *points, struct phrase *error)
{
    struct map_cursor cursor = { 0 };
    bool succeeded = true;

    for (struct point *point; succeeded && (point = map_next_point(map, &cursor));)
        succeeded = !point->retain || restore_point(database, point, set_aside, points, error);
    sqlite3_reset(database->statements[SQL_FIND]);
    if (succeeded)
        file_mark_verified(&database->file);
    return succeeded;
}

static int run(sqlite3_stmt *statement)
{
    int code = sqlite3_step(statement);

    sqlite3_reset(statement);
    return code == SQLITE_DONE ? SQLITE_OK : code;
}

static int save(struct database *database, const struct row *row, const char *key)
{
    const struct point *point = row->point;
    const struct source *source = row->from_source != FROM_SOURCE_NONE ? point->source : NULL;
    sqlite3_stmt *statement = with_key(database, SQL_SAVE, point, key);

    sqlite3_bind_text(statement, 9, from_source_names[row->from_source], -1, SQLITE_STATIC);
    sqlite3_bind_text(statement, 10, source ? source->topic : NULL, -1, SQLITE_STATIC);
    sqlite3_bind_text(statement, 11, source ? source->pointer : NULL, -1, SQLITE_STATIC);
    sqlite3_bind_text(statement, 12, source ? source->broker : NULL, -1, SQLITE_STATIC);

    int code = columns_bind_value(statement, point, row->cells);
    return code == SQLITE_OK ? run(statement) : code;
}

/* With its fraction, an integral is stored as a float64, unless that has too few digits for it. */
static int save_integral(struct database *database, const struct row *row, const char *key)
{
    struct number total =
        number_from_double(point_decode_number(row->point, row->cells).real + row->remainder);
    uint8_t cells[NUMBER_SIZE_MAX];
    struct point as_float = { .device = row->point->device,
                              .table = TABLE_HOLDING_REGISTERS,
                              .type = TYPE_FLOAT64,
                              .width = type_registers(TYPE_FLOAT64),
                              .count = 1,
                              .bit = NO_BIT,
                              .scaling = SCALING_NONE };

    if (fabs(total.real) >= DOUBLE_EXACT_MAX)
        return save(database, row, key);
    point_encode_raw(&as_float, total, cells);
    return save(database, &(struct row){ .point = &as_float, .cells = cells }, key);
}

/* Moves a row to the point's present key. One that is there already wins. */
static int rekey(struct database *database, const struct row *row, const char *key)
{
    const struct point *point = row->point;
    sqlite3_stmt *rename = with_key(database, SQL_RENAME, point, row->former_key);

    sqlite3_bind_text(rename, 3, key, -1, SQLITE_STATIC);
    int code = run(rename);
    return code == SQLITE_OK ? run(with_key(database, SQL_DROP, point, row->former_key)) : code;
}

static int put(struct database *database, const struct row *row)
{
    const struct point *point = row->point;
    struct phrase key = point_format_key(point);
    int code = row->former_key ? rekey(database, row, key.text) : SQLITE_OK;

    if (code == SQLITE_OK && row->sets_old_aside)
        code = run(with_key(database, SQL_SET_ASIDE, point, key.text));
    if (code != SQLITE_OK)
        return code;
    if (!row->cells)
        return run(with_key(database, SQL_DROP, point, key.text));
    return (row->remainder != 0 ? save_integral : save)(database, row, key.text);
}

bool database_commit(struct database *database, const struct row *rows, size_t count,
                     struct phrase *error)
{
    if (file_has_moved(&database->file))
        return fail(database, "it has been moved or deleted; restart modbusd", error);

    int code = file_prepare_commit(&database->file);
    if (code == SQLITE_OK)
        code = run(database->statements[SQL_BEGIN]);
    /* Not at the start, which must work on a full disk. */
    if (code == SQLITE_OK)
        code = schema_upgrade(database->file.connection, database->file.version);
    if (code == SQLITE_OK)
        code = prepare(database, SQL_COUNT);
    for (size_t i = 0; i < count && code == SQLITE_OK; i++)
        code = put(database, &rows[i]);
    if (code == SQLITE_OK)
        code = run(database->statements[SQL_COMMIT]);
    if (code == SQLITE_OK) {
        database->file.version = SCHEMA_VERSION;
        code = file_finish_commit(&database->file);
    }
    if (code == SQLITE_OK)
        return true;

    if (!sqlite3_get_autocommit(database->file.connection))
        run(database->statements[SQL_ROLLBACK]);
    file_discard_failed_commit(&database->file);
    return fail(database, sqlite3_errstr(code), error);
}

bool database_copy(struct database *database, struct database_copy *copy, struct phrase *error)
{
    sqlite3_int64 size = 0;

    copy->bytes = sqlite3_serialize(database->file.connection, "main", &size, 0);
    if (!copy->bytes)
        return fail(database, "it can't be read, or memory has run out", error);
    copy->size = (size_t)size;
    file_header_drop_log(copy->bytes);
    return true;
}

void database_copy_clear(struct database_copy *copy)
{
    sqlite3_free(TAKE(copy->bytes));
}

int database_verify(const char *path, struct phrase *error)
{
    struct database database = { 0 };
    sqlite3_stmt *row = NULL;
    struct point stored;
    int count = 0;

    *error = file_open_existing(&database.file, path);
    if (!database.file.connection)
        return -1;

    int code = prepare_for_version(&database);
    if (code == SQLITE_OK)
        code =
            sqlite3_prepare_v2(database.file.connection, "SELECT * FROM retained", -1, &row, NULL);
    while (row && (code = sqlite3_step(row)) == SQLITE_ROW && columns_read_value(row, &stored))
        count++;
    sqlite3_finalize(row);
    database_close(&database);
    *error = phrase_format(FILE_IS_CORRUPT);
    return code == SQLITE_DONE ? count : -1;
}
