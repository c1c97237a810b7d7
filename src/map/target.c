#include "map/target.h"

#include "map/device.h"

static const struct point raw_register = {
    .table = TABLE_HOLDING_REGISTERS,
    .width = 1,
    .count = 1,
    .bit = NO_BIT,
    .type = TYPE_UINT16,
    .scaling = { .scale = 1 },
};

static const struct point raw_bit = {
    .table = TABLE_COILS,
    .width = 1,
    .count = 1,
    .bit = NO_BIT,
    .type = TYPE_BOOL,
    .scaling = { .scale = 1 },
};

struct phrase target_format(struct target target)
{
    const struct point *point = target.point;

    if (target.kind == TARGET_CELL || !point->name)
        return phrase_format(
            "%s:%s:%s%s", point->device->name, table_short_names[point->table],
            address_format(ADDRESSING_WIRE, point->table, target_range(target).start).text,
            point->alone ? ALONE_SUFFIX : "");
    if (target.kind == TARGET_ELEMENT)
        return phrase_format("%s.%s[%u]", point->device->name, point->name, target.index);
    return point_format_name(point);
}

struct phrase point_format_place(const struct point *point)
{
    if (point_is_variable(point))
        return phrase_format("a variable");

    struct phrase phrase =
        phrase_format("%s:%s", table_short_names[point->table],
                      address_format(ADDRESSING_WIRE, point->table, point->address).text);

    if (point->bit != NO_BIT)
        phrase_append(&phrase, ".%d", point->bit);
    if (point->alone)
        phrase_append(&phrase, ALONE_SUFFIX);
    return phrase;
}

struct phrase point_format_key(const struct point *point)
{
    return point->name ? phrase_format("%s", point->name) : point_format_place(point);
}

struct phrase point_format_name(const struct point *point)
{
    if (point->name)
        return phrase_format("%s.%s", point->device->name, point->name);
    return phrase_format("%s:%s", point->device->name, point_format_place(point).text);
}

struct target target_of_element(struct point *point, uint32_t index)
{
    if (!point->name)
        return (struct target){ point, TARGET_CELL, index * point->width };
    return (struct target){ point, point->is_array ? TARGET_ELEMENT : TARGET_POINT, index };
}

const struct point *target_type(struct target target)
{
    if (target.kind != TARGET_CELL)
        return target.point;
    return table_holds_bits(target.point->table) ? &raw_bit : &raw_register;
}

uint8_t *target_cells(struct target target)
{
    return target.point->cells + target.index * point_element_size(target_type(target));
}

struct range target_range(struct target target)
{
    if (target.kind == TARGET_POINT)
        return point_range(target.point);
    if (target.kind == TARGET_ELEMENT)
        return point_span(target.point, (struct range){ target.index, 1 });
    return (struct range){ target.point->address + target.index, 1 };
}
