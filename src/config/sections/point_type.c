#include "config/sections/point_type.h"

#include "map/address.h"

bool read_type(struct point *point, const struct node *node, const struct type_fields *fields)
{
    const struct field *type = fields->type;
    const struct field *bit = fields->bit;
    const struct field *length = fields->length;
    bool in_bit_table = table_holds_bits(point->table);

    if (field_is_wrong(type) || field_is_wrong(bit) || field_is_wrong(length))
        return false;

    point->type =
        !type->valid && (in_bit_table || bit->valid) ? TYPE_BOOL : (enum type)type->choice;
    if (!type->valid && point_is_variable(point))
        point->type = TYPE_FLOAT64;
    point->bit = bit->valid ? (int)bit->integer : NO_BIT;
    point->width = point->type == TYPE_STRING ? length->integer : type_registers(point->type);

    if (in_bit_table && point->type != TYPE_BOOL)
        return node_expected(type->node, "\"bool\", the only type in %s",
                             table_names[point->table]);
    if (point->type == TYPE_STRING && !length->valid) {
        node_error(node, "found a string with no length, expected length = its size in registers");
        return false;
    }
    if (point->type != TYPE_STRING &&
        !forbid_key(length, "only a string has one; an array has count"))
        return false;
    return (!in_bit_table && point->type == TYPE_BOOL) ||
           forbid_key(bit, "only a bool in a register table has one");
}
