#include "config/sections/unit_claims.h"

#include <strings.h>

bool unit_claims_init(struct unit_claims *claims, struct routing *routing)
{
    *claims = (struct unit_claims){
        .routing = routing,
        .tables = calloc(routing->count + 1, sizeof(struct claim_table)),
    };
    claims->latest = claims->tables ? &claims->tables[routing->count] : NULL;
    return claims->tables != NULL;
}

void unit_claims_clear(struct unit_claims *claims)
{
    freep(&claims->tables);
}

/* `listener` is NULL if the two claims are not about some listeners only. */
static bool report_repeat(int unit, struct claim claim, bool by_default, struct claim taken,
                          const char *listener)
{
    struct phrase id = unit == UNIT_ANY ? phrase_format("\"any\"") : phrase_format("%d", unit);

    node_error(claim.node, "found unit_id %s%s again%s%s, expected it once; it is taken at %s",
               id.text, by_default ? " (the default)" : "", listener ? " on the listener " : "",
               listener ? listener : "", node_format_location(taken.node, claim.node).text);
    return false;
}

static bool check_free(const struct unit_claims *claims, int unit, struct claim claim,
                       bool by_default)
{
    if (claims->latest->units[unit].device == claim.device)
        return report_repeat(unit, claim, by_default, claims->latest->units[unit], NULL);

    for (size_t i = 0; i < claims->routing->count; i++) {
        const struct unit_table *table = &claims->routing->tables[i];
        struct claim taken = claims->tables[i].units[unit];

        if (taken.device && unit_table_serves(table, claim.device))
            return report_repeat(unit, claim, by_default, taken, table->name);
    }
    return true;
}

/* Returns `unit`, or NO_UNIT. */
static int claim_unit(struct unit_claims *claims, int unit, struct claim claim, bool by_default)
{
    if (!check_free(claims, unit, claim, by_default))
        return NO_UNIT;

    claims->latest->units[unit] = claim;
    for (size_t i = 0; i < claims->routing->count; i++) {
        if (unit_table_serves(&claims->routing->tables[i], claim.device))
            claims->tables[i].units[unit] = claim;
    }
    if (unit != UNIT_ANY)
        claim.device->unit_ids.list[claim.device->unit_ids.count++] = (uint8_t)unit;
    return unit;
}

static int claim_number(struct unit_claims *claims, struct device *device, const struct node *node)
{
    struct field id =
        key_read(&(struct key){ .type = KEY_INTEGER, .max = UNIT_ID_COUNT - 1 }, node);

    return id.valid ? claim_unit(claims, (int)id.integer, (struct claim){ device, node }, false)
                    : NO_UNIT;
}

static int read_units(struct unit_claims *claims, struct device *device, const struct node *node)
{
    if (node_kind(node) == NODE_WORD)
        return claim_number(claims, device, node);
    if (node_kind(node) == NODE_TEXT && strcasecmp(node_text(node), "any") == 0)
        return claim_unit(claims, UNIT_ANY, (struct claim){ device, node }, false);
    if (node_kind(node) != NODE_LIST || node_length(node) == 0) {
        node_expected(node, "a number from 0 to 255, an array of them, or \"any\"");
        return NO_UNIT;
    }

    int first = claim_number(claims, device, node_child(node, 0));
    for (size_t i = 1; i < node_length(node); i++)
        claim_number(claims, device, node_child(node, i));
    return first;
}

int unit_claims_read(struct unit_claims *claims, struct claim device, const struct field *field)
{
    for (size_t i = 0; i < claims->routing->count; i++) {
        struct unit_table *table = &claims->routing->tables[i];
        table->n_devices += unit_table_serves(table, device.device);
    }
    if (!field->node)
        return claim_unit(claims, UNIT_ID_DEFAULT, device, true);
    return field->valid ? read_units(claims, device.device, field->node) : NO_UNIT;
}

/* None of them is "the only device". */
static bool stands_for_several(const struct device *device)
{
    return device_forwards_by_unit(device) && device->unit_ids.count > 1;
}

static void fill_table(struct unit_table *table, const struct claim_table *claimed)
{
    struct device *last = NULL;

    for (int unit = 0; unit < UNIT_ID_COUNT; unit++) {
        struct device *device = claimed->units[unit].device;

        table->devices[unit] = device ? device : claimed->units[UNIT_ANY].device;
        last = table->devices[unit] ? table->devices[unit] : last;
    }
    if (table->n_devices == 1 && !(last && stands_for_several(last)))
        table->devices[0] = table->devices[UNIT_ID_DIRECT] = last;
}

void unit_claims_apply(const struct unit_claims *claims)
{
    for (size_t i = 0; i < claims->routing->count; i++)
        fill_table(&claims->routing->tables[i], &claims->tables[i]);
}
