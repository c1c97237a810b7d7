#include "config/sections/point_poll.h"

#include "map/invalid.h"

static void read_invalid(struct point *point, const struct node *node)
{
    struct value value;
    struct number raw;

    if (point->type == TYPE_STRING || table_holds_bits(point->table)) {
        node_expected(node, "no invalid: only a number or flag in a register has one");
    } else if (!node_to_value(node, &value) ||
               !point_read_invalid(point, &value, node_text(node), &raw)) {
        node_expected(node, "%s%s", point_expect_invalid(point).text, node_quoting_hint(node));
    } else {
        point->invalid = malloc(sizeof(raw));
        node_problems(node)->out_of_memory |= !point->invalid;
        if (point->invalid)
            *point->invalid = raw;
    }
}

void read_polling(struct point *point, const struct node *node, const struct poll_fields *fields,
                  const struct remote *remote)
{
    if (!remote) {
        forbid_key(fields->period, "only a point with an address in a device with poll has one");
        forbid_key(fields->invalid, "only a point with an address in a device with poll has one");
        return;
    }

    point->poll_period = fields->period->valid ? fields->period->duration : remote->period;
    if (!fields->max_age->node)
        point->max_age = remote_default_max_age(remote, point->poll_period);
    else if (point->max_age > 0 && point->max_age <= point->poll_period)
        node_warning(fields->max_age->node,
                     "found a max_age that is no longer than the poll's period, expected one that "
                     "lets the point stay fresh");
    if (fields->invalid->valid)
        read_invalid(point, fields->invalid->node);
    if (point->type != TYPE_STRING && point->width > remote->max_read)
        node_error(node, "found a number of %u registers, expected it to fit into max_read (%u)",
                   point->width, remote->max_read);
}
