#include "config/sections/point_values.h"

#include <sys/param.h>

/* With `element` NULL it only checks. */
static void encode_node(const struct point *point, const struct node *node, uint8_t *element)
{
    struct value value;
    enum fit fit =
        node_to_value(node, &value) ? point_encode(point, &value, element) : FIT_OUTSIDE_TYPE;

    if (fit != FIT_OK)
        node_expected(node, "%s%s", point_expectation(point, fit).text,
                      point->type == TYPE_STRING ? ", in double quotes" : node_quoting_hint(node));
}

/* The default is the value zero, whatever the limits; raw zero if the scaling can't reach it. */
static void encode_default(const struct point *point, uint8_t *element)
{
    struct number raw = number_from_unsigned(0);

    if (point->scaling.offset != 0 && point_scale_to_raw(point, raw, ROUND_VALUE, &raw))
        point_encode_raw(point, raw, element);
}

void values_check(const struct point *point, const struct node *values)
{
    if (node_kind(values) != NODE_LIST)
        encode_node(point, values, NULL);
    for (size_t i = 0; node_kind(values) == NODE_LIST && i < node_length(values); i++)
        encode_node(point, node_child(values, i), NULL);
}

void values_check_default(const struct point *point, const struct node *node)
{
    uint8_t element[NUMBER_SIZE_MAX] = { 0 };

    if (!point_is_restricted(point))
        return;
    encode_default(point, element);
    if (!point_accepts(point, element))
        node_warning(node, "found no value, so the point starts at %s, expected %s %s",
                     point_format(point, element).text,
                     point->states ? "one of its states:" : "a value",
                     (point->states ? point_format_states : point_format_limits)(point).text);
}

void values_store(const struct point *point, const struct node *values, uint8_t *cells)
{
    size_t size = point_element_size(point);

    if (values && node_kind(values) == NODE_LIST) {
        for (size_t i = 0; i < point->count; i++)
            encode_node(point, node_child(values, i), cells + i * size);
        return;
    }

    if (values)
        encode_node(point, values, cells);
    else
        encode_default(point, cells);

    for (size_t filled = 1; filled < point->count; filled *= 2)
        memcpy(cells + filled * size, cells, MIN(filled, point->count - filled) * size);
}
