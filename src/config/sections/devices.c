#include "config/sections/devices.h"

#include <stdio.h>
#include <strings.h>

#include "config/bounds.h"
#include "config/sections/table.h"

enum {
    UNIT_ID_DIRECT = 255, /* what the Modbus TCP guide has clients use, besides 0 */
    UNIT_ANY = UNIT_ID_COUNT,
};

enum {
    DEVICE_NAME,
    DEVICE_UNIT_ID,
    DEVICE_ADDRESSING,
    DEVICE_ORDER,
    DEVICE_GAPS,
    DEVICE_WHOLE_WRITES,
    DEVICE_STALE_READS,
    DEVICE_IDENTITY,
    DEVICE_EXCEPTION_STATUS,
    DEVICE_TABLES, /* plus an enum table_kind */
    DEVICE_KEY_COUNT = DEVICE_TABLES + TABLE_KIND_COUNT,
};

enum {
    GAPS_EXCEPTION,
    GAPS_ZERO
};
static const char *const gaps_names[] = { "exception", "zero", NULL };

static const struct key device_keys[DEVICE_KEY_COUNT] = {
    [DEVICE_NAME] = { .name = "name", .type = KEY_NAME },
    [DEVICE_UNIT_ID] = { .name = "unit_id", .type = KEY_ANY },
    [DEVICE_ADDRESSING] = { .name = "addressing", .type = KEY_CHOICE, .choices = addressing_names },
    [DEVICE_ORDER] = { .name = "order", .type = KEY_CHOICE, .choices = order_names },
    [DEVICE_GAPS] = { .name = "gaps", .type = KEY_CHOICE, .choices = gaps_names },
    [DEVICE_WHOLE_WRITES] = { .name = "whole_writes", .type = KEY_BOOL },
    [DEVICE_STALE_READS] = { .name = "stale_reads",
                             .type = KEY_CHOICE,
                             .choices = stale_reads_names },
    [DEVICE_IDENTITY] = { .name = "identity", .type = KEY_GROUP },
    [DEVICE_EXCEPTION_STATUS] = { .name = "exception_status", .type = KEY_ANY },
    [DEVICE_TABLES + TABLE_COILS] = { .name = "coils", .type = KEY_LIST },
    [DEVICE_TABLES + TABLE_DISCRETE_INPUTS] = { .name = "discrete_inputs", .type = KEY_ANY },
    [DEVICE_TABLES + TABLE_INPUT_REGISTERS] = { .name = "input_registers", .type = KEY_ANY },
    [DEVICE_TABLES + TABLE_HOLDING_REGISTERS] = { .name = "holding_registers", .type = KEY_LIST },
    [DEVICE_TABLES + TABLE_FILE_RECORDS] = { .name = "file_records", .type = KEY_LIST },
    [DEVICE_TABLES + TABLE_VARIABLES] = { .name = "variables", .type = KEY_LIST },
};

_Static_assert((int)CONFIG_TOP_LIST_MAX <= (int)DEVICES_MAX, "the normalizer bounds the devices");

struct claim {
    struct device *device;
    const struct node *node;
};

/* What the devices read so far have taken. */
struct claims {
    struct claim units[UNIT_ANY + 1];
    struct claim names[DEVICES_MAX];
    size_t n_names;
};

static void claim_unit(struct claims *claims, unsigned unit, struct claim claim, bool by_default)
{
    struct claim *taken = &claims->units[unit];
    struct phrase id = unit == UNIT_ANY ? phrase_format("\"any\"") : phrase_format("%u", unit);

    if (taken->device) {
        node_error(claim.node, "found unit_id %s%s again, expected it once; it is taken at %s",
                   id.text, by_default ? " (the default)" : "",
                   node_format_location(taken->node, claim.node).text);
        return;
    }
    *taken = claim;
    if (unit != UNIT_ANY)
        claim.device->unit_ids.list[claim.device->unit_ids.count++] = (uint8_t)unit;
}

/* Returns the device's first unit id, UNIT_ANY, or -1 if it has none. */
static int read_units(struct claims *claims, struct claim device, const struct field *field)
{
    static const struct key key = { .type = KEY_INTEGER, .max = UNIT_ID_COUNT - 1 };
    const struct node *node = field->node;
    int first = -1;

    if (!node) {
        claim_unit(claims, UNIT_ID_DEFAULT, device, true);
        return UNIT_ID_DEFAULT;
    }
    if (!field->valid)
        return first;
    if (node_kind(node) == NODE_TEXT && strcasecmp(node_text(node), "any") == 0) {
        claim_unit(claims, UNIT_ANY, (struct claim){ .device = device.device, .node = node },
                   false);
        return UNIT_ANY;
    }
    if (node_kind(node) != NODE_WORD && (node_kind(node) != NODE_LIST || node_length(node) == 0)) {
        node_expected(node, "a number from 0 to 255, an array of them, or \"any\"");
        return first;
    }

    bool listed = node_kind(node) == NODE_LIST;
    for (size_t i = 0; i < (listed ? node_length(node) : 1); i++) {
        struct field id = key_read(&key, listed ? node_child(node, i) : node);
        if (id.valid)
            claim_unit(claims, id.integer,
                       (struct claim){ .device = device.device, .node = id.node }, false);
        if (id.valid && first < 0)
            first = (int)id.integer;
    }
    return first;
}

static void read_name(struct claims *claims, struct claim claim, const struct field *field,
                      int unit)
{
    struct device *device = claim.device;
    bool owns_unit = unit >= 0 && claims->units[unit].device == device;

    if (!field->valid && (field->node || !owns_unit))
        return;
    if (field->valid)
        claim.node = field->node;

    device->name = strdup(field->valid ? field->text : device_default_name(&device->unit_ids).text);
    if (!device->name) {
        node_problems(claim.node)->out_of_memory = true;
        return;
    }

    for (size_t i = 0; i < claims->n_names; i++) {
        if (strcmp(claims->names[i].device->name, device->name) == 0) {
            node_error(claim.node,
                       "found the device name \"%s\" again, expected it once; it is "
                       "taken at %s",
                       device->name, node_format_location(claims->names[i].node, claim.node).text);
            return;
        }
    }
    claims->names[claims->n_names++] = claim;
}

static void read_identity(struct identity *identity, const struct field *field, int unit)
{
    struct key keys[IDENTITY_OBJECT_COUNT];
    struct field fields[IDENTITY_OBJECT_COUNT];

    for (int i = 0; i < IDENTITY_OBJECT_COUNT; i++)
        keys[i] = (struct key){ .name = identity_object_names[i],
                                .type = KEY_TEXT,
                                .min = i <= IDENTITY_REVISION,
                                .max = IDENTITY_TEXT_MAX };
    keys_read(field->valid ? field->node : NULL, keys, IDENTITY_OBJECT_COUNT, fields);
    for (int i = 0; i < IDENTITY_OBJECT_COUNT; i++)
        snprintf(identity->objects[i], sizeof(identity->objects[i]), "%s",
                 fields[i].valid ? fields[i].text : identity_defaults[i]);
    identity->server_id = (uint8_t)(unit == UNIT_ANY ? UNIT_ID_DIRECT : unit);
}

static void read_mirror(struct device *device, enum table_kind kind, const struct field *tables)
{
    enum table_kind original = table_holds_bits(kind) ? TABLE_COILS : TABLE_HOLDING_REGISTERS;
    const struct node *node = tables[kind].node;

    if (node_kind(node) != NODE_TEXT || strcasecmp(node_text(node), table_names[original]) != 0)
        node_expected(node, "a list: ( { ... }, { ... } ), or \"%s\" to mirror that table",
                      table_names[original]);
    else if (!tables[original].node && !node_may_be_incomplete(node))
        node_expected(node, "the device to have %s to mirror", table_names[original]);
    else
        device->served_from[kind] = original;
}

/* A table that starts at wire address 40001 is legal, but seldom what was meant. */
static void warn_if_modicon(const struct table *table, const struct node *node)
{
    if (table->n_points == 0)
        return;

    const struct point *first = &table->points[0];
    if (first->table != TABLE_COILS && !table_has_files(first->table) &&
        first->address == address_first_reference(first->table))
        node_warning(node,
                     "found %s starting at wire address %u, expected the device to say "
                     "addressing = \"modicon\" if that is a Modicon reference, or else \"wire\"",
                     node_key(node), first->address);
}

static void read_tables(struct device *device, const struct field *fields)
{
    CLEANUP(name_set_clear) struct name_set names = { 0 };
    const struct field *tables = &fields[DEVICE_TABLES];
    struct point_context context = {
        .addressing = device->addressing,
        .addressing_known = !field_is_wrong(&fields[DEVICE_ADDRESSING]),
        .order = (enum order)fields[DEVICE_ORDER].choice,
    };

    for (int kind = 0; kind < TABLE_KIND_COUNT; kind++) {
        context.table = (enum table_kind)kind;
        if (tables[kind].valid && node_kind(tables[kind].node) == NODE_LIST)
            read_table(&device->tables[kind], tables[kind].node, &context, &names);
        else if (tables[kind].valid)
            read_mirror(device, context.table, tables);
        if (!fields[DEVICE_ADDRESSING].node)
            warn_if_modicon(&device->tables[kind], tables[kind].node);
    }
}

/* The address of the first of eight, or a list of up to eight. */
static void read_status_coils(struct device *device, const struct node *node)
{
    struct point_context context = { .table = TABLE_COILS,
                                     .addressing = device->addressing,
                                     .addressing_known = true };
    struct status_coils *coils = &device->status_coils;
    bool listed = node_kind(node) == NODE_LIST;
    size_t count = listed ? node_length(node) : STATUS_COILS_MAX;

    if (count == 0 || count > STATUS_COILS_MAX) {
        node_expected(node, "1 to %d coil addresses", STATUS_COILS_MAX);
        return;
    }
    for (; coils->count < count; coils->count++) {
        const struct node *address_node = listed ? node_child(node, coils->count) : node;
        uint32_t address;

        if (!read_address(address_node, &context, &address))
            return;
        address += listed ? 0 : (uint32_t)coils->count;
        if (!table_find_cells(&device->tables[TABLE_COILS], (struct range){ address, 1 })) {
            node_expected(address_node, "the device to have the coil %s",
                          address_format(device->addressing, TABLE_COILS, address).text);
            return;
        }
        coils->addresses[coils->count] = (uint16_t)address;
    }
}

static void read_device(struct device *device, const struct node *node, struct claims *claims)
{
    struct claim claim = { .device = device, .node = node };
    struct field fields[DEVICE_KEY_COUNT];

    if (!keys_read(node, device_keys, DEVICE_KEY_COUNT, fields))
        return;

    device->addressing = (enum addressing)fields[DEVICE_ADDRESSING].choice;
    device->zero_gaps = fields[DEVICE_GAPS].choice == GAPS_ZERO;
    device->whole_writes = fields[DEVICE_WHOLE_WRITES].flag;
    device->stale_reads = (enum stale_reads)fields[DEVICE_STALE_READS].choice;

    int unit = read_units(claims, claim, &fields[DEVICE_UNIT_ID]);
    read_name(claims, claim, &fields[DEVICE_NAME], unit);
    read_identity(&device->identity, &fields[DEVICE_IDENTITY], unit);
    read_tables(device, fields);
    if (fields[DEVICE_EXCEPTION_STATUS].valid && !problems_have_errors(node_problems(node)))
        read_status_coils(device, fields[DEVICE_EXCEPTION_STATUS].node);
}

void read_devices(struct map *map, const struct node *list)
{
    struct problems *problems = node_problems(list);
    size_t count = node_length(list);
    struct claims claims = { 0 };

    if (count == 0 && !node_may_be_incomplete(list))
        node_expected(list, "at least one device");

    if (map_reserve_devices(map, count) < 0) {
        problems->out_of_memory = true;
        return;
    }

    for (size_t i = 0; i < count && !problems_overflow(problems); i++) {
        struct device *device = map_add_device(map);
        if (!device) {
            problems->out_of_memory = true;
            return;
        }
        read_device(device, node_child(list, i), &claims);
    }
    map_sort_devices(map);

    if (map_count_ages(map) > CONFIG_AGES_MAX)
        node_error(
            list,
            "found more than %d array elements and points with a max_age, expected at most that",
            CONFIG_AGES_MAX);

    if (map_generated_rate(map) > GENERATED_RATE_MAX)
        node_error(
            list, "found generators that write more than %d values a second, expected at most that",
            GENERATED_RATE_MAX);

    for (size_t i = 0; i < map->routing.count; i++) {
        struct unit_table *table = &map->routing.tables[i];

        table->n_devices = map->n_devices;
        for (int unit = 0; unit < UNIT_ID_COUNT; unit++) {
            struct device *claimant = claims.units[unit].device;
            table->devices[unit] = claimant ? claimant : claims.units[UNIT_ANY].device;
        }
        if (table->n_devices == 1)
            table->devices[0] = table->devices[UNIT_ID_DIRECT] = map->devices[0];
    }
}
