#include "config/sections/devices.h"

#include <search.h>
#include <stdio.h>
#include <strings.h>

#include "config/bounds.h"
#include "config/sections/remote.h"
#include "config/sections/selector.h"
#include "config/sections/table.h"
#include "config/sections/unit_claims.h"

enum {
    DEVICE_NAME,
    DEVICE_UNIT_ID,
    DEVICE_LISTENERS,
    DEVICE_FORWARD,
    DEVICE_POLL,
    DEVICE_ADDRESSING, /* from here, those of a device with tables */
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
    [DEVICE_LISTENERS] = { .name = "listeners", .type = KEY_ANY },
    [DEVICE_FORWARD] = { .name = "forward",
                         .type = KEY_GROUP,
                         .members = forward_keys,
                         .n_members = FORWARD_KEY_COUNT },
    [DEVICE_POLL] = { .name = "poll",
                      .type = KEY_GROUP,
                      .members = poll_keys,
                      .n_members = POLL_KEY_COUNT },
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

/* What the devices read so far have taken. */
struct claims {
    struct unit_claims units;
    struct claim *names; /* by the index of their device */
    void *name_tree;     /* of those */
};

static bool claims_init(struct claims *claims, struct routing *routing, size_t n_devices)
{
    claims->names = calloc(n_devices + 1, sizeof(*claims->names));
    return claims->names && unit_claims_init(&claims->units, routing);
}

static void claims_clear(struct claims *claims)
{
    unit_claims_clear(&claims->units);
    tdestroy(claims->name_tree, keep_node);
    free(claims->names);
}

static int compare_names(const void *a, const void *b)
{
    return strcmp(((const struct claim *)a)->device->name, ((const struct claim *)b)->device->name);
}

static void claim_name(struct claims *claims, struct claim claim, const char *name, bool by_default)
{
    struct claim *own = &claims->names[claim.device->index];

    *own = claim;
    claim.device->name = strdup(name);

    struct claim **taken =
        claim.device->name ? tsearch(own, &claims->name_tree, compare_names) : NULL;
    if (!taken)
        node_problems(claim.node)->out_of_memory = true;
    else if (*taken != own)
        node_error(claim.node,
                   "found the device name \"%s\" again%s, expected it once; it is taken at %s",
                   name, by_default ? " (the default)" : "",
                   node_format_location((*taken)->node, claim.node).text);
}

static void read_name(struct claims *claims, struct claim claim, const struct field *field,
                      int unit)
{
    if (field->valid)
        claim_name(claims, (struct claim){ claim.device, field->node }, field->text, false);
    else if (!field->node && unit != NO_UNIT)
        claim_name(claims, claim, device_default_name(&claim.device->unit_ids).text, true);
}

/* Reads its listeners, unit ids and name. Returns what unit_claims_read() does, or NO_UNIT if it
 * needs none. */
static int read_claims(struct claims *claims, struct claim claim, const struct field *fields,
                       const struct config *config)
{
    const struct field *listeners = &fields[DEVICE_LISTENERS];
    bool is_unserved = listeners->valid && selector_count(listeners) == 0;
    int unit = NO_UNIT;

    claim.device->names_listeners = listeners->node != NULL;
    claim.device->listeners = selector_read_listeners(listeners, config);
    config->map->routing.is_by_listener |= selector_count(listeners) > 0;

    if (!is_unserved || fields[DEVICE_UNIT_ID].node)
        unit = unit_claims_read(&claims->units, claim, &fields[DEVICE_UNIT_ID]);
    else if (!fields[DEVICE_NAME].node)
        node_error(claim.node,
                   "found no name, expected one for a device with no listeners and no unit_id");
    read_name(claims, claim, &fields[DEVICE_NAME], unit);
    return unit;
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

static void read_tables(struct device *device, const struct field *fields,
                        struct formula_nodes *formula_nodes)
{
    CLEANUP(name_set_clear) struct name_set names = { 0 };
    const struct field *tables = &fields[DEVICE_TABLES];
    struct point_context context = {
        .addressing = device->addressing,
        .addressing_known = !field_is_wrong(&fields[DEVICE_ADDRESSING]),
        .order = (enum order)fields[DEVICE_ORDER].choice,
        .remote = device->remote,
        .formula_nodes = formula_nodes,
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

/* Leaves out the keys that it has reported. */
static void check_remote_keys(const struct device *device, struct field *fields)
{
    for (int key = DEVICE_ADDRESSING; device->remote && key < DEVICE_KEY_COUNT; key++) {
        if (device_forwards(device))
            forbid_key(&fields[key], "a device with forward passes requests on untouched; to serve "
                                     "points, use poll");
        else if (key == DEVICE_TABLES + TABLE_FILE_RECORDS)
            forbid_key(&fields[key], "file records can't be polled");
        else
            continue;
        fields[key] = (struct field){ 0 };
    }
}

static void read_device(struct device *device, const struct node *node, struct claims *claims,
                        const struct config *config, struct formula_nodes *formula_nodes)
{
    struct field fields[DEVICE_KEY_COUNT];

    if (!keys_read(node, device_keys, DEVICE_KEY_COUNT, fields))
        return;

    device->addressing = (enum addressing)fields[DEVICE_ADDRESSING].choice;
    device->zero_gaps = fields[DEVICE_GAPS].choice == GAPS_ZERO;
    device->whole_writes = fields[DEVICE_WHOLE_WRITES].flag;
    device->stale_reads = (enum stale_reads)fields[DEVICE_STALE_READS].choice;

    int unit = read_claims(claims, (struct claim){ device, node }, fields, config);
    read_remote(device, &fields[DEVICE_FORWARD], &fields[DEVICE_POLL], config);
    check_remote_keys(device, fields);
    read_identity(&device->identity, &fields[DEVICE_IDENTITY], unit);
    read_tables(device, fields, formula_nodes);
    if (fields[DEVICE_POLL].valid && device->remote)
        check_poll(device, fields[DEVICE_POLL].node);
    if (fields[DEVICE_EXCEPTION_STATUS].valid && !problems_have_errors(node_problems(node)))
        read_status_coils(device, fields[DEVICE_EXCEPTION_STATUS].node);
}

void read_devices(struct config *config, const struct node *list,
                  struct formula_nodes *formula_nodes)
{
    struct map *map = config->map;
    struct problems *problems = node_problems(list);
    size_t count = node_length(list);
    CLEANUP(claims_clear) struct claims claims = { 0 };

    if (count == 0 && !node_may_be_incomplete(list))
        node_expected(list, "at least one device");

    if (map_reserve_devices(map, count) < 0 || !claims_init(&claims, &map->routing, count)) {
        problems->out_of_memory = true;
        return;
    }

    for (size_t i = 0; i < count && !problems_overflow(problems); i++) {
        struct device *device = map_add_device(map);
        if (!device) {
            problems->out_of_memory = true;
            return;
        }
        read_device(device, node_child(list, i), &claims, config, formula_nodes);
    }
    map_sort_devices(map);
    unit_claims_apply(&claims.units);

    if (map_count_ages(map) > CONFIG_AGES_MAX)
        node_error(
            list,
            "found more than %d array elements and points that can be stale, expected at most that",
            CONFIG_AGES_MAX);

    if (map_generated_rate(map) > GENERATED_RATE_MAX)
        node_error(
            list, "found generators that write more than %d values a second, expected at most that",
            GENERATED_RATE_MAX);
    check_polled_rate(map, list);
}
