/* How a point's value lies in the columns of a row. */
#pragma once

#include <sqlite3.h>

#include "map/point.h"

/* Of the table `retained`. Those that an older schema lacks read as NULL. */
enum column {
    COLUMN_TYPE = 2,
    COLUMN_ORDER,
    COLUMN_WIDTH,
    COLUMN_SCALE,
    COLUMN_OFFSET,
    COLUMN_CELLS,
    COLUMN_WRITTEN,
    COLUMN_FROM_TOPIC,
    COLUMN_TOPIC,
    COLUMN_POINTER,
    COLUMN_BROKER,
};

/*
 * A stored value as a point of its own, whose cells last until the statement is reset. Returns
 * false if the row is corrupt.
 */
bool columns_read_value(sqlite3_stmt *row, struct point *stored);

/* Binds the parameters 3 to 8: type, order, width, scale, offset and cells. Returns SQLite's code.
 */
int columns_bind_value(sqlite3_stmt *statement, const struct point *point, const uint8_t *cells);
