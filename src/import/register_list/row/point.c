#include "import/register_list/row/point.h"

#include <limits.h>

#include "import/register_list/row/address.h"

static bool read_type(const struct list_row *row, struct type_word *type)
{
    int exact = text_find(row_cell(row, COLUMN_TYPE), type_names);

    *type = (struct type_word){ 0 };
    if (exact >= 0 && register_list_is_export(row->list)) {
        type->type = (enum type)exact;
        return true;
    }
    return !row_has(row, COLUMN_TYPE) || word_to_type(row_cell(row, COLUMN_TYPE), type) ||
           row_expected(row, COLUMN_TYPE,
                        "a known type, such as uint16, DINT, float, bool or string[8]");
}

/* The daemon's reader judges the rest, such as whether the type can be a field's. */
static bool read_field(const struct list_row *row, struct point *point)
{
    uint32_t bits = CHAR_BIT;

    if (point->bit == NO_BIT || table_holds_bits(point->table) || !type_is_number(point->type))
        return row_expected(row, COLUMN_BITS, "a bit and an integer type with it");
    if (!row_read_whole(row, COLUMN_BITS, 1, REGISTER_BITS, &bits))
        return false;
    point->field_bits = (uint8_t)bits;
    return (type_registers(point->type) == 1 && (uint32_t)point->bit + bits <= REGISTER_BITS) ||
           row_error(row, "found %u bits of a %s from bit %d, expected a field within one register",
                     bits, type_names[point->type], point->bit);
}

static bool is_field(const struct list_row *row, const struct point *point)
{
    return row_has(row, COLUMN_BITS) ||
           (point->bit != NO_BIT && type_is_narrow(point->type) && point->type != TYPE_BOOL);
}

/* What follows from the table and the bit, where the row gives no type. */
static bool complete_type(const struct list_row *row, struct point *point,
                          const struct type_word *type, const struct address_suffix *suffix)
{
    bool in_bits = table_holds_bits(point->table);
    bool is_stated = row_has(row, COLUMN_TYPE) && !type->is_filler && !type->is_default;
    uint32_t bit = (uint32_t)suffix->bit;

    if (!row_read_whole(row, COLUMN_BIT, 0, REGISTER_BITS - 1, &bit))
        return false;
    point->bit = (int)bit;
    if (suffix->bit != NO_BIT && suffix->bit != point->bit)
        return row_expected(row, COLUMN_BIT, "%d, as in the address", suffix->bit);
    if (!is_stated && (in_bits || point->bit != NO_BIT))
        point->type = TYPE_BOOL;
    else if (!row_has(row, COLUMN_TYPE) && register_list_has(row->list, COLUMN_TYPE))
        return row_expected(row, COLUMN_TYPE, "a type");

    if (in_bits && point->type != TYPE_BOOL)
        return row_expected(row, COLUMN_TYPE, "bool, the only type in %s",
                            table_names[point->table]);
    if (!in_bits && point->type == TYPE_BOOL && point->bit == NO_BIT &&
        !register_list_is_export(row->list))
        return row_expected(row, COLUMN_TYPE,
                            "a bit with it, as in 40001.3, to say which flag of the register");
    if (is_field(row, point))
        return read_field(row, point);
    if (point->bit == NO_BIT || (!in_bits && point->type == TYPE_BOOL))
        return true;
    if (point->bit == 0 && !row_has(row, COLUMN_BIT)) { /* 17.0 is just a number */
        point->bit = NO_BIT;
        return true;
    }
    return row_error(row, "found bit %d, expected none: only a bool in a register has one",
                     point->bit);
}

/* Merges a size that one more cell states. A size of 0 is not stated. */
static bool merge_size(const struct list_row *row, uint32_t *size, uint32_t stated)
{
    if (*size > 0 && stated > 0 && *size != stated)
        return row_error(row, "found the sizes %u and %u, expected them to agree", *size, stated);
    *size = stated > 0 ? stated : *size;
    return true;
}

static uint32_t registers_for(uint32_t bytes)
{
    return (bytes + 1) / REGISTER_SIZE;
}

/* A length that isn't the type's may mean an array, bytes, or that the type is wrong. */
static bool check_length(const struct list_row *row, const struct point *point, uint32_t length)
{
    enum column column = row_has(row, COLUMN_LENGTH) ? COLUMN_LENGTH : COLUMN_BYTES;
    size_t number = row->list->positions[column] + 1;

    if (length == 0 || length == point->width || length == point_range(point).count)
        return true;
    if (column == COLUMN_BYTES)
        return row_expected(row, column, "%u for %s", point->width * REGISTER_SIZE,
                            type_names[point->type]);
    return row_expected(row, column,
                        "%u for %s; if the column counts something else, give "
                        "--columns bytes=%zu or elements=%zu",
                        point->width, type_names[point->type], number, number);
}

static bool read_size(const struct list_row *row, struct point *point, const struct type_word *type,
                      const struct address_suffix *suffix)
{
    bool is_string = point->type == TYPE_STRING;
    uint32_t length = 0;
    uint32_t bytes = 0;
    uint32_t elements = 0;

    if (!row_read_whole(row, COLUMN_LENGTH, 0, ADDRESS_SPACE, &length) ||
        !row_read_whole(row, COLUMN_BYTES, 0, ADDRESS_SPACE * REGISTER_SIZE, &bytes) ||
        !row_read_whole(row, COLUMN_ELEMENTS, 0, ADDRESS_SPACE, &elements) ||
        !merge_size(row, &length, registers_for(bytes)) ||
        !merge_size(row, &length, registers_for(suffix->bytes)) ||
        !merge_size(row, is_string ? &length : &elements, type->size) ||
        !merge_size(row, &elements, suffix->elements) ||
        !merge_size(row, &elements, type->is_filler ? length : 0))
        return false;

    point->width = is_string ? length : type_registers(point->type);
    point->count = elements > 0 ? elements : 1;
    point->is_array = elements > (type->is_filler ? 1U : 0U);

    if (type->ambiguous_size > 0 &&
        type->ambiguous_size != point->width * (is_string ? 1 : REGISTER_BITS) &&
        !(is_string && registers_for(type->ambiguous_size) == point->width))
        return row_expected(
            row, COLUMN_TYPE,
            "a size that is plain: string[REGISTERS], char[BYTES] or int16[ELEMENTS]");
    if (point->width == 0 || point->width > STRING_REGISTERS_MAX)
        return row_expected(row, COLUMN_TYPE,
                            "a length of 1 to %d registers with it, as in string[8]",
                            STRING_REGISTERS_MAX);
    if (point->is_array && point->bit != NO_BIT)
        return row_error(row, "found an array of %s, expected a row for each",
                         point->field_bits > 0 ? "fields" : "flags");
    if (!point_ends_in_table(point))
        return row_error(row, "found %u addresses from wire address %u, expected them to end by %u",
                         point_range(point).count, address_record(point->address),
                         table_size(point->table) - 1);
    return check_length(row, point, length);
}

static bool read_order(const struct list_row *row, struct planned_point *planned,
                       const struct type_word *type, const struct address_suffix *suffix)
{
    struct point *point = &planned->point;
    int order = word_to_order(row_cell(row, COLUMN_ORDER));

    planned->has_order = type->has_order || suffix->low_byte_first;
    point->order = suffix->low_byte_first ? ORDER_BADC : type->order;
    if (!row_has(row, COLUMN_ORDER) || point->type == TYPE_BOOL)
        return true;
    if (order < 0)
        return row_expected(row, COLUMN_ORDER, "ABCD, CDAB, BADC or DCBA");
    if (planned->has_order && order != (int)point->order)
        return row_expected(row, COLUMN_ORDER, "%s, as the type says", order_names[point->order]);
    planned->has_order = true;
    point->order = (enum order)order;
    return true;
}

static bool read_access(const struct list_row *row, struct point *point)
{
    int access = word_to_writable(row_cell(row, COLUMN_ACCESS));
    bool writable = !register_list_has(row->list, COLUMN_WRITABLE);

    if (row_has(row, COLUMN_ACCESS) && access < 0)
        return row_expected(row, COLUMN_ACCESS, "an access such as R, RO, RW or R/W");
    if (!row_read_flag(row, COLUMN_WRITABLE, &writable) ||
        !row_read_flag(row, COLUMN_READ_ONLY, &point->read_only))
        return false;
    point->read_only |= !writable || (register_list_has(row->list, COLUMN_ACCESS) && access <= 0);
    return true;
}

static bool read_texts(const struct list_row *row, struct planned_point *planned)
{
    struct point *point = &planned->point;
    enum column name = register_list_has(row->list, COLUMN_NAME) ? COLUMN_NAME : COLUMN_DESCRIPTION;

    if (!row_read_text(row, name, CONFIG_TEXT_MAX, &planned->label) ||
        !row_read_text(row, COLUMN_UNIT, CONFIG_TEXT_MAX, &point->unit) ||
        !row_read_text(row, COLUMN_DESCRIPTION, CONFIG_TEXT_MAX, &point->description))
        return false;
    return planned_point_texts_fit(planned) ||
           row_error(row, "found texts of more than %d bytes, expected at most that",
                     CONFIG_TEXT_MAX);
}

bool row_read_point(const struct list_row *row, struct planned_point *planned)
{
    struct point *point = &planned->point;
    struct address_suffix suffix;
    struct type_word type;

    if (row_has(row, COLUMN_FORMULA) && strcmp(row_cell(row, COLUMN_FORMULA), "x") != 0)
        return row_expected(row, COLUMN_FORMULA, "none: a point has only a fixed scale and offset");
    if (!read_type(row, &type))
        return false;

    point->type = type.type;
    planned->is_filler = type.is_filler;
    return row_read_address(row, point, &suffix) && complete_type(row, point, &type, &suffix) &&
           read_size(row, point, &type, &suffix) && read_order(row, planned, &type, &suffix) &&
           read_access(row, point) && row_read_flag(row, COLUMN_ALONE, &point->alone) &&
           read_texts(row, planned);
}
