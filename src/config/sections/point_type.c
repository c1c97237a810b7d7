#include "config/sections/point_type.h"

#include <limits.h>

#include "map/address.h"

static enum type default_type(const struct point *point, const struct type_fields *fields)
{
    if (point_is_variable(point))
        return TYPE_FLOAT64;
    if (table_holds_bits(point->table) || (fields->bit->valid && !fields->bits->valid))
        return TYPE_BOOL;
    return TYPE_UINT16;
}

static bool read_width(struct point *point, const struct node *node, const struct field *length)
{
    if (point->type != TYPE_STRING) {
        point->width = type_registers(point->type);
        return forbid_key(length, "only a string has one; an array has count");
    }
    if (!length->valid)
        node_error(node, "found a string with no length, expected length = its size in registers");
    point->width = length->integer;
    return length->valid;
}

static bool read_field_bits(struct point *point, const struct field *bit, const struct field *bits)
{
    unsigned most = type_is_narrow(point->type) ? CHAR_BIT : REGISTER_BITS;
    unsigned count = bits->valid ? bits->integer : most;

    if (point->type == TYPE_STRING || point->width > 1)
        return forbid_key(bit, "only a bool, or an integer of 8 or 16 bits, can share a register");
    if (!bits->valid && most == REGISTER_BITS)
        return node_expected(bit->node, "bits with it, to say how many the %s has",
                             type_names[point->type]);
    if (count > most)
        return node_expected(bits->node, "at most %u for the type %s", most,
                             type_names[point->type]);
    if (bit->integer + count > REGISTER_BITS)
        return node_expected(bit->node, "at most %u, so that its %u bits end within the register",
                             REGISTER_BITS - count, count);
    point->field_bits = (uint8_t)count;
    return true;
}

static bool read_bits(struct point *point, const struct field *bit, const struct field *bits)
{
    if (table_holds_bits(point->table))
        return forbid_key(bit, "only a register has bits") &&
               forbid_key(bits, "only a register has bits");
    if (!bit->valid)
        return !bits->valid || node_expected(bits->node, "bit with it, to say which is the lowest");

    point->bit = (int)bit->integer;
    if (point->type == TYPE_BOOL)
        return forbid_key(bits, "a bool is one bit; a field has an integer type");
    return read_field_bits(point, bit, bits);
}

bool read_type(struct point *point, const struct node *node, const struct type_fields *fields)
{
    const struct field *type = fields->type;

    if (field_is_wrong(type) || field_is_wrong(fields->length) || field_is_wrong(fields->bit) ||
        field_is_wrong(fields->bits))
        return false;

    point->type = type->valid ? (enum type)type->choice : default_type(point, fields);
    point->bit = NO_BIT;
    if (table_holds_bits(point->table) && point->type != TYPE_BOOL)
        return node_expected(type->node, "\"bool\", the only type in %s",
                             table_names[point->table]);
    return read_width(point, node, fields->length) && read_bits(point, fields->bit, fields->bits);
}
