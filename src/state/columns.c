#include "state/columns.h"

#include "map/convert.h"

static int index_of(const unsigned char *text, const char *const *names)
{
    int index = 0;

    while (names[index] && !(text && strcmp((const char *)text, names[index]) == 0))
        index++;
    return index;
}

bool columns_read_value(sqlite3_stmt *row, struct point *stored)
{
    *stored = (struct point){
        .type = (enum type)index_of(sqlite3_column_text(row, COLUMN_TYPE), type_names),
        .order = (enum order)index_of(sqlite3_column_text(row, COLUMN_ORDER), order_names),
        .width = (uint32_t)sqlite3_column_int(row, COLUMN_WIDTH),
        .scaling = { .scale = sqlite3_column_double(row, COLUMN_SCALE),
                     .offset = sqlite3_column_double(row, COLUMN_OFFSET) },
        .cells = (uint8_t *)sqlite3_column_blob(row, COLUMN_CELLS),
        .bit = NO_BIT,
    };
    stored->table = stored->type == TYPE_BOOL ? TABLE_COILS : TABLE_HOLDING_REGISTERS;

    size_t size = (size_t)sqlite3_column_bytes(row, COLUMN_CELLS);
    size_t element_size = point_element_size(stored);
    stored->count =
        element_size > 0 && size % element_size == 0 ? (uint32_t)(size / element_size) : 0;
    return point_shape_is_valid(stored);
}

/* A bool is stored as a coil, and a field as a whole register, so that each can move elsewhere. */
static int bind_cells(sqlite3_stmt *statement, int parameter, const struct point *point,
                      const uint8_t *cells)
{
    size_t size = point_element_size(point);

    if (point->field_bits > 0) {
        uint8_t whole[REGISTER_SIZE];

        codec_encode_number(whole, point->type, point->order, point_decode_raw(point, cells));
        return sqlite3_bind_blob(statement, parameter, whole, sizeof(whole), SQLITE_TRANSIENT);
    }
    if (point->type != TYPE_BOOL || table_holds_bits(point->table))
        return sqlite3_bind_blob64(statement, parameter, cells, point->count * size, SQLITE_STATIC);

    uint8_t *coils = malloc(point->count);
    if (!coils)
        return SQLITE_NOMEM;
    for (uint32_t i = 0; i < point->count; i++)
        coils[i] = point_decode_bool(point, cells + i * size);
    return sqlite3_bind_blob64(statement, parameter, coils, point->count, free);
}

int columns_bind_value(sqlite3_stmt *statement, const struct point *point, const uint8_t *cells)
{
    sqlite3_bind_text(statement, 3, type_names[point->type], -1, SQLITE_STATIC);
    sqlite3_bind_text(statement, 4, order_names[point->order], -1, SQLITE_STATIC);
    sqlite3_bind_int64(statement, 5, point->width);
    sqlite3_bind_double(statement, 6, point->scaling.scale);
    sqlite3_bind_double(statement, 7, point->scaling.offset);
    return bind_cells(statement, 8, point, cells);
}
