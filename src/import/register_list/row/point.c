/* A row's type, size, order, access and texts. */
#include "import/register_list/row/row.h"

static bool read_type(const struct line *line, struct type_word *type)
{
    *type = (struct type_word){ 0 };
    return !line_has(line, COLUMN_TYPE) || word_to_type(line_cell(line, COLUMN_TYPE), type) ||
           line_expected(line, COLUMN_TYPE,
                         "a known type, such as uint16, DINT, float, bool or string[8]");
}

/* What follows from the table and the bit, where the row gives no type. */
static bool settle_type(const struct line *line, struct point *point, const struct type_word *type,
                        const struct address_suffix *suffix)
{
    bool in_bits = table_holds_bits(point->table);
    bool is_stated = line_has(line, COLUMN_TYPE) && !type->is_filler && !type->is_default;
    uint32_t bit = (uint32_t)suffix->bit;

    if (!line_read_whole(line, COLUMN_BIT, 0, REGISTER_BITS - 1, &bit))
        return false;
    point->bit = (int)bit;
    if (suffix->bit != NO_BIT && suffix->bit != point->bit)
        return line_expected(line, COLUMN_BIT, "%d, as in the address", suffix->bit);
    if (!is_stated && (in_bits || point->bit != NO_BIT))
        point->type = TYPE_BOOL;
    else if (!line_has(line, COLUMN_TYPE) && list_has(line->list, COLUMN_TYPE))
        return line_expected(line, COLUMN_TYPE, "a type");

    if (in_bits && point->type != TYPE_BOOL)
        return line_expected(line, COLUMN_TYPE, "bool, the only type in %s",
                             table_names[point->table]);
    if (!in_bits && point->type == TYPE_BOOL && point->bit == NO_BIT)
        return line_expected(line, COLUMN_TYPE,
                             "a bit with it, as in 40001.3, to say which flag of the register");
    if (point->bit == NO_BIT || (!in_bits && point->type == TYPE_BOOL))
        return true;
    if (point->bit == 0 && !line_has(line, COLUMN_BIT)) { /* 17.0 is just a number */
        point->bit = NO_BIT;
        return true;
    }
    return line_complain(line, "found bit %d, expected none: only a bool in a register has one",
                         point->bit);
}

/* Takes one more statement of a size, of which 0 is none. */
static bool agree(const struct line *line, uint32_t *size, uint32_t stated)
{
    if (*size > 0 && stated > 0 && *size != stated)
        return line_complain(line, "found the sizes %u and %u, expected them to agree", *size,
                             stated);
    *size = stated > 0 ? stated : *size;
    return true;
}

static uint32_t registers_for(uint32_t bytes)
{
    return (bytes + 1) / REGISTER_SIZE;
}

/* A length that isn't the type's may mean an array, bytes, or that the type is wrong. */
static bool check_length(const struct line *line, const struct point *point, uint32_t length)
{
    enum column column = line_has(line, COLUMN_LENGTH) ? COLUMN_LENGTH : COLUMN_BYTES;
    size_t number = line->list->positions[column] + 1;

    if (length == 0 || length == point->width || length == point_range(point).count)
        return true;
    if (column == COLUMN_BYTES)
        return line_expected(line, column, "%u for %s", point->width * REGISTER_SIZE,
                             type_names[point->type]);
    return line_expected(line, column,
                         "%u for %s; if the column counts something else, give "
                         "--columns bytes=%zu or elements=%zu",
                         point->width, type_names[point->type], number, number);
}

static bool read_size(const struct line *line, struct point *point, const struct type_word *type,
                      const struct address_suffix *suffix)
{
    bool is_string = point->type == TYPE_STRING;
    uint32_t length = 0;
    uint32_t bytes = 0;
    uint32_t elements = 0;

    if (!line_read_whole(line, COLUMN_LENGTH, 0, ADDRESS_SPACE, &length) ||
        !line_read_whole(line, COLUMN_BYTES, 0, ADDRESS_SPACE * REGISTER_SIZE, &bytes) ||
        !line_read_whole(line, COLUMN_ELEMENTS, 0, ADDRESS_SPACE, &elements) ||
        !agree(line, &length, registers_for(bytes)) ||
        !agree(line, &length, registers_for(suffix->bytes)) ||
        !agree(line, is_string ? &length : &elements, type->size) ||
        !agree(line, &elements, suffix->elements) ||
        !agree(line, &elements, type->is_filler ? length : 0))
        return false;

    point->width = is_string ? length : point->type == TYPE_BOOL ? 1 : type_registers(point->type);
    point->count = elements > 0 ? elements : 1;
    point->is_array = elements > (type->is_filler ? 1U : 0U);

    if (type->vague_size > 0 &&
        type->vague_size != point->width * (is_string ? 1 : REGISTER_BITS) &&
        !(is_string && registers_for(type->vague_size) == point->width))
        return line_expected(
            line, COLUMN_TYPE,
            "a size that is plain: string[REGISTERS], char[BYTES] or int16[ELEMENTS]");
    if (point->width == 0 || point->width > STRING_REGISTERS_MAX)
        return line_expected(line, COLUMN_TYPE,
                             "a length of 1 to %d registers with it, as in string[8]",
                             STRING_REGISTERS_MAX);
    if (point->is_array && point->bit != NO_BIT)
        return line_complain(line, "found an array of flags, expected a row for each");
    if (!point_ends_in_table(point))
        return line_complain(
            line, "found %u addresses from wire address %u, expected them to end by %u",
            point_range(point).count, address_record(point->address), table_size(point->table) - 1);
    return check_length(line, point, length);
}

static bool read_order(const struct line *line, struct item *item, const struct type_word *type,
                       const struct address_suffix *suffix)
{
    struct point *point = &item->point;
    int order = word_to_order(line_cell(line, COLUMN_ORDER));

    item->has_order = type->has_order || suffix->low_byte_first;
    point->order = suffix->low_byte_first ? ORDER_BADC : type->order;
    if (!line_has(line, COLUMN_ORDER) || point->type == TYPE_BOOL)
        return true;
    if (order < 0)
        return line_expected(line, COLUMN_ORDER, "ABCD, CDAB, BADC or DCBA");
    if (item->has_order && order != (int)point->order)
        return line_expected(line, COLUMN_ORDER, "%s, as the type says", order_names[point->order]);
    item->has_order = true;
    point->order = (enum order)order;
    return true;
}

static bool read_access(const struct line *line, struct point *point)
{
    int access = word_to_writable(line_cell(line, COLUMN_ACCESS));
    bool writable = !list_has(line->list, COLUMN_WRITABLE);

    if (line_has(line, COLUMN_ACCESS) && access < 0)
        return line_expected(line, COLUMN_ACCESS, "an access such as R, RO, RW or R/W");
    if (!line_read_flag(line, COLUMN_WRITABLE, &writable) ||
        !line_read_flag(line, COLUMN_READ_ONLY, &point->read_only))
        return false;
    point->read_only |= !writable || (list_has(line->list, COLUMN_ACCESS) && access <= 0);
    return true;
}

static bool read_texts(const struct line *line, struct item *item)
{
    struct point *point = &item->point;
    enum column name = list_has(line->list, COLUMN_NAME) ? COLUMN_NAME : COLUMN_DESCRIPTION;

    if (!line_read_text(line, name, CONFIG_TEXT_MAX, &item->label) ||
        !line_read_text(line, COLUMN_UNIT, CONFIG_TEXT_MAX, &point->unit) ||
        !line_read_text(line, COLUMN_DESCRIPTION, CONFIG_TEXT_MAX, &point->description))
        return false;
    return item_texts_fit(item) ||
           line_complain(line, "found texts of more than %d bytes, expected at most that",
                         CONFIG_TEXT_MAX);
}

bool line_read_point(const struct line *line, struct item *item)
{
    struct point *point = &item->point;
    struct address_suffix suffix;
    struct type_word type;

    if (line_has(line, COLUMN_FORMULA) && strcmp(line_cell(line, COLUMN_FORMULA), "x") != 0)
        return line_expected(line, COLUMN_FORMULA,
                             "none: a point has only a fixed scale and offset");
    if (!read_type(line, &type))
        return false;

    point->type = type.type;
    item->is_filler = type.is_filler;
    return line_read_place(line, point, &suffix) && settle_type(line, point, &type, &suffix) &&
           read_size(line, point, &type, &suffix) && read_order(line, item, &type, &suffix) &&
           read_access(line, point) && read_texts(line, item);
}
