#include "config/sections/point.h"

#include "config/sections/point_limits.h"
#include "config/sections/point_poll.h"
#include "config/sections/point_source.h"
#include "config/sections/point_type.h"
#include "config/sections/point_values.h"

enum {
    POINT_ADDRESS,
    POINT_NAME,
    POINT_TYPE,
    POINT_LENGTH,
    POINT_BIT,
    POINT_BITS,
    POINT_VALUE,
    POINT_COUNT,
    POINT_ORDER,
    POINT_SCALE,
    POINT_OFFSET,
    POINT_ACCESS,
    POINT_ALONE,
    POINT_MIN,
    POINT_MAX,
    POINT_STATES,
    POINT_MAX_AGE,
    POINT_FALLBACK,
    POINT_RETAIN,
    POINT_UNIT,
    POINT_DESCRIPTION,
    POINT_MQTT,
    POINT_GENERATE,
    POINT_FORMULA,
    POINT_INTEGRATE,
    POINT_VALID_WHILE,
    POINT_POLL_PERIOD,
    POINT_INVALID,
    POINT_FILE,
    POINT_KEY_COUNT,
};

enum {
    ACCESS_READ_WRITE,
    ACCESS_READ_ONLY
};
static const char *const access_names[] = { "rw", "ro", NULL };

static const struct key point_keys[POINT_KEY_COUNT] = {
    [POINT_ADDRESS] = { .name = "address", .type = KEY_ANY },
    [POINT_NAME] = { .name = "name", .type = KEY_NAME },
    [POINT_TYPE] = { .name = "type", .type = KEY_CHOICE, .choices = type_names },
    [POINT_LENGTH] = { .name = "length",
                       .type = KEY_INTEGER,
                       .min = 1,
                       .max = STRING_REGISTERS_MAX },
    [POINT_BIT] = { .name = "bit", .type = KEY_INTEGER, .min = 0, .max = REGISTER_BITS - 1 },
    [POINT_BITS] = { .name = "bits", .type = KEY_INTEGER, .min = 1, .max = REGISTER_BITS },
    [POINT_VALUE] = { .name = "value", .type = KEY_ANY },
    [POINT_COUNT] = { .name = "count",
                      .type = KEY_INTEGER,
                      .min = 1,
                      .max = ADDRESS_SPACE,
                      .default_value = 1 },
    [POINT_ORDER] = { .name = "order", .type = KEY_CHOICE, .choices = order_names },
    [POINT_SCALE] = { .name = "scale", .type = KEY_NUMBER, .default_value = 1 },
    [POINT_OFFSET] = { .name = "offset", .type = KEY_NUMBER, .default_value = 0 },
    [POINT_ACCESS] = { .name = "access", .type = KEY_CHOICE, .choices = access_names },
    [POINT_ALONE] = { .name = "alone", .type = KEY_BOOL },
    [POINT_MIN] = { .name = "min", .type = KEY_NUMBER },
    [POINT_MAX] = { .name = "max", .type = KEY_NUMBER },
    [POINT_STATES] = { .name = "states", .type = KEY_ANY },
    [POINT_MAX_AGE] = { .name = "max_age",
                        .type = KEY_SECONDS,
                        .min = SECONDS_MIN,
                        .max = SECONDS_MAX },
    [POINT_FALLBACK] = { .name = "fallback", .type = KEY_ANY },
    [POINT_RETAIN] = { .name = "retain", .type = KEY_BOOL },
    [POINT_UNIT] = { .name = "unit", .type = KEY_TEXT },
    [POINT_DESCRIPTION] = { .name = "description", .type = KEY_TEXT },
    [POINT_MQTT] = { .name = "mqtt", .type = KEY_GROUP },
    [POINT_GENERATE] = { .name = "generate", .type = KEY_GROUP },
    [POINT_FORMULA] = { .name = "formula", .type = KEY_TEXT },
    [POINT_INTEGRATE] = { .name = "integrate", .type = KEY_TEXT },
    [POINT_VALID_WHILE] = { .name = "valid_while", .type = KEY_TEXT },
    [POINT_POLL_PERIOD] = { .name = "poll_period",
                            .type = KEY_PERIOD,
                            .min = POLL_SECONDS_MIN,
                            .max = SECONDS_MAX },
    [POINT_INVALID] = { .name = "invalid", .type = KEY_ANY },
    [POINT_FILE] = { .name = "file", .type = KEY_INTEGER, .min = 1, .max = UINT16_MAX },
};

static struct phrase modicon_span(enum table_kind table)
{
    return phrase_format("%s to %s", address_format(ADDRESSING_MODICON, table, 0).text,
                         address_format(ADDRESSING_MODICON, table, ADDRESS_SPACE - 1).text);
}

static bool read_modicon(const struct node *node, enum table_kind wanted, uint32_t *address)
{
    enum table_kind table;

    if (node_kind(node) != NODE_WORD || !address_parse_modicon(node_text(node), &table, address))
        return node_expected(node, "a Modicon reference of five or six digits, from %s",
                             modicon_span(wanted).text);
    if (table != wanted)
        node_error(node, "found %s, a Modicon reference for %s, expected one for %s: %s",
                   node_describe(node).text, table_names[table], table_names[wanted],
                   modicon_span(wanted).text);
    return table == wanted;
}

bool read_address(const struct node *node, const struct point_context *context, uint32_t *address)
{
    enum addressing addressing =
        context->table == TABLE_FILE_RECORDS ? ADDRESSING_WIRE : context->addressing;

    if (addressing == ADDRESSING_MODICON)
        return read_modicon(node, context->table, address);

    unsigned first = addressing == ADDRESSING_ONE_BASED;
    struct field field = key_read(&(struct key){ .type = KEY_INTEGER,
                                                 .min = first,
                                                 .max = first + table_size(context->table) - 1 },
                                  node);
    *address = field.integer - first;
    return field.valid;
}

static void require_key(const struct field *field, const char *key, const struct node *group)
{
    if (!field->node && !node_may_be_incomplete(group))
        node_error(group, "found no %s, expected that key in %s", key, node_key(group));
}

/* A variable has a name in place of an address, and no registers that a client could see. */
static bool check_variable(const struct node *node, struct field *fields)
{
    static const int keys[] = { POINT_ADDRESS, POINT_FILE,   POINT_BIT,  POINT_BITS,
                                POINT_ORDER,   POINT_ACCESS, POINT_ALONE };

    require_key(&fields[POINT_NAME], "name", node);
    for (size_t i = 0; i < ARRAY_SIZE(keys); i++) {
        forbid_key(&fields[keys[i]], "no Modbus client can reach a variable");
        fields[keys[i]] = (struct field){ 0 };
    }
    return fields[POINT_NAME].valid;
}

static bool read_file_and_address(struct point *point, const struct node *node,
                                  const struct field *fields, const struct point_context *context)
{
    const struct field *file = &fields[POINT_FILE];
    bool is_known = fields[POINT_ADDRESS].valid && context->addressing_known &&
                    read_address(fields[POINT_ADDRESS].node, context, &point->address);

    require_key(&fields[POINT_ADDRESS], "address", node);
    if (context->table != TABLE_FILE_RECORDS)
        return forbid_key(file, "only file_records have one") && is_known;
    if (!file->node)
        node_error(node, "found no file, expected that key in file_records");
    point->address = address_in_file(file->integer, point->address);
    return is_known && file->valid;
}

/* Returns false if an error leaves the count unknown. */
static bool read_count(struct point *point, const struct field *fields)
{
    const struct field *count = &fields[POINT_COUNT];
    const struct field *value = &fields[POINT_VALUE];
    bool listed = value->valid && node_kind(value->node) == NODE_LIST;
    size_t n_listed = listed ? node_length(value->node) : 0;

    point->is_array = listed || count->valid;
    point->count = listed ? (uint32_t)n_listed : count->integer;

    if (point->is_array && point->bit != NO_BIT)
        return node_expected(listed ? value->node : count->node,
                             "no array: give each flag or field a point of its own");
    if (listed && n_listed == 0)
        return node_expected(value->node, "a list of 1 to %d values", ADDRESS_SPACE);
    if (listed && count->valid && count->integer != n_listed)
        return node_expected(count->node, "%zu, the number of values listed", n_listed);
    return listed || !field_is_wrong(count);
}

static bool check_end(const struct point *point, const struct node *address,
                      enum addressing addressing)
{
    struct range range = point_range(point);

    if (!point_ends_in_table(point) && point_is_variable(point))
        node_error(address, "found a variable of %u registers, expected at most %d", range.count,
                   ADDRESS_SPACE);
    else if (!point_ends_in_table(point))
        node_error(
            address, "found %u addresses starting at %s, expected them to end by %s", range.count,
            address_format(addressing, point->table, range.start).text,
            address_format(addressing, point->table,
                           address_in_file(address_file(range.start), table_size(point->table) - 1))
                .text);
    return point_ends_in_table(point);
}

/* Returns false if it is not known which other points this one may overlap. */
static bool read_alone(struct point *point, const struct field *fields)
{
    const struct field *alone = &fields[POINT_ALONE];
    const struct field *access = &fields[POINT_ACCESS];

    if (!alone->flag)
        return !field_is_wrong(alone);
    if (point->table != TABLE_HOLDING_REGISTERS && point->table != TABLE_INPUT_REGISTERS)
        return forbid_key(alone, "only holding and input registers can be read alone");
    if (point_range(point).count > 1)
        return node_expected(alone->node, "a point of one register with it; this one has %u",
                             point_range(point).count);
    if (access->valid && access->choice == ACCESS_READ_WRITE)
        node_expected(access->node, "\"ro\": a point with alone is read-only");
    point->alone = point->read_only = true;
    return true;
}

/* Returns false if an error leaves the scaling unknown. */
static bool read_encoding(struct point *point, const struct field *fields, enum order device_order)
{
    static const int numeric_keys[] = { POINT_SCALE, POINT_OFFSET, POINT_MIN, POINT_MAX };
    const struct field *order = &fields[POINT_ORDER];
    const struct field *scale = &fields[POINT_SCALE];
    const struct field *offset = &fields[POINT_OFFSET];

    point->order = (enum order)order->choice;
    if (point->type == TYPE_BOOL)
        forbid_key(order, "a bool has no bytes to order");

    if (!type_is_number(point->type)) {
        for (size_t i = 0; i < ARRAY_SIZE(numeric_keys); i++)
            forbid_key(&fields[numeric_keys[i]], "only a number has one");
        return true;
    }

    if (point->field_bits > 0)
        forbid_key(order, "a field's bits are counted in the register as it is sent");
    else if (!order->valid && !point_is_variable(point))
        point->order = device_order;
    if (scale->valid && scale->number.real == 0)
        return node_expected(scale->node, "a number other than 0");
    point->scaling = (struct scaling){ .scale = scale->number.real, .offset = offset->number.real };
    return !field_is_wrong(scale) && !field_is_wrong(offset);
}

static void forbid_other_sources(struct field *fields)
{
    static const int keys[] = { POINT_MQTT, POINT_GENERATE, POINT_FORMULA, POINT_INTEGRATE };

    /* An imported list may have it, to say what the remote device itself retains. */
    if (fields[POINT_RETAIN].flag)
        node_warning(fields[POINT_RETAIN].node,
                     "found retain on a polled point, expected none: its remote device keeps the "
                     "value, so nothing is stored");
    fields[POINT_RETAIN] = (struct field){ 0 };

    for (size_t i = 0; i < ARRAY_SIZE(keys); i++) {
        forbid_key(&fields[keys[i]], "a polled point has its remote device's value; use a "
                                     "variable, or a point in another device");
        fields[keys[i]] = (struct field){ 0 };
    }
}

/* The keys that say where the value comes from, and for how long it is good. */
static void read_origins(struct point *point, const struct node *node, struct field *fields,
                         const struct point_context *context)
{
    const struct remote *remote = point_is_variable(point) ? NULL : context->remote;
    const struct field *access = &fields[POINT_ACCESS];

    if (remote)
        forbid_other_sources(fields);
    point->max_age = fields[POINT_MAX_AGE].duration;
    read_polling(point, node,
                 &(struct poll_fields){ .period = &fields[POINT_POLL_PERIOD],
                                        .invalid = &fields[POINT_INVALID],
                                        .max_age = &fields[POINT_MAX_AGE] },
                 remote);
    point->retain = fields[POINT_RETAIN].flag && !fields[POINT_FALLBACK].valid;
    read_source(point, &fields[POINT_MQTT], &fields[POINT_GENERATE]);
    point->is_fed_variable = point_is_variable(point) && point_is_fed(point);
    point->needs_value = point->is_fed_variable && !fields[POINT_VALUE].node;
    read_formulas(point,
                  &(struct formula_fields){
                      .formula = &fields[POINT_FORMULA],
                      .integrate = &fields[POINT_INTEGRATE],
                      .valid_while = &fields[POINT_VALID_WHILE],
                      .has_value = fields[POINT_VALUE].valid,
                      .has_fallback = fields[POINT_FALLBACK].valid,
                      .is_declared_writable = access->valid && access->choice == ACCESS_READ_WRITE,
                  },
                  context->formula_nodes);
}

/* One that has an error counts, so that it causes no second error. */
static bool may_be_stale(const struct point *point, const struct field *fields)
{
    return point_can_be_stale(point) || field_is_wrong(&fields[POINT_MAX_AGE]) ||
           fields[POINT_FORMULA].node || fields[POINT_INTEGRATE].node ||
           fields[POINT_VALID_WHILE].node;
}

static void read_fallback(struct parsed_point *parsed, const struct field *fields)
{
    const struct field *fallback = &fields[POINT_FALLBACK];

    if (!fallback->valid)
        return;

    if (fields[POINT_RETAIN].flag)
        node_warning(fields[POINT_RETAIN].node,
                     "found retain with a fallback, expected one of them: "
                     "the point starts at its fallback, so nothing is stored");

    if (!may_be_stale(&parsed->point, fields))
        node_expected(fallback->node, "a max_age with it, to say when it takes over");
    else if (node_kind(fallback->node) == NODE_LIST && parsed->has_range &&
             (!parsed->point.is_array || node_length(fallback->node) != parsed->point.count))
        node_expected(fallback->node, "one value, or for an array a list of one per element");
    else
        values_check(&parsed->point, fallback->node);
    parsed->fallback = fallback->node;
}

static char *copy_text(const struct field *field)
{
    return field->valid ? node_copy_text(field->node) : NULL;
}

void read_point(struct parsed_point *parsed, const struct node *node,
                const struct point_context *context)
{
    struct point *point = &parsed->point;
    struct field fields[POINT_KEY_COUNT];

    *parsed = (struct parsed_point){ .node = node };
    if (!keys_read(node, point_keys, POINT_KEY_COUNT, fields))
        return;

    parsed->name = fields[POINT_NAME].valid ? fields[POINT_NAME].node : NULL;
    parsed->value = fields[POINT_VALUE].valid ? fields[POINT_VALUE].node : NULL;
    *point = (struct point){
        .name = copy_text(&fields[POINT_NAME]),
        .unit = copy_text(&fields[POINT_UNIT]),
        .description = copy_text(&fields[POINT_DESCRIPTION]),
        .table = context->table,
        .read_only = fields[POINT_ACCESS].choice == ACCESS_READ_ONLY,
        .scaling = SCALING_NONE,
    };

    bool has_address = point_is_variable(point)
                           ? check_variable(node, fields)
                           : read_file_and_address(point, node, fields, context);
    struct type_fields type_fields = { .type = &fields[POINT_TYPE],
                                       .length = &fields[POINT_LENGTH],
                                       .bit = &fields[POINT_BIT],
                                       .bits = &fields[POINT_BITS] };
    if (!read_type(point, node, &type_fields))
        return;
    parsed->has_range =
        read_count(point, fields) && read_alone(point, fields) && has_address &&
        check_end(point, point_is_variable(point) ? node : fields[POINT_ADDRESS].node,
                  context->addressing);

    if (!read_encoding(point, fields, context->order))
        return;
    if (type_is_number(point->type))
        read_min_and_max(point, &fields[POINT_MIN], &fields[POINT_MAX]);
    if (!read_states(point, &fields[POINT_STATES]))
        return;
    read_origins(point, node, fields, context);
    read_fallback(parsed, fields);

    if (parsed->value)
        values_check(point, parsed->value);
    else if (point_is_variable(point) && !fields[POINT_VALUE].node &&
             !may_be_stale(point, fields) && !fields[POINT_GENERATE].node &&
             !fields[POINT_MQTT].node && !fields[POINT_RETAIN].node)
        node_warning(node, "found a variable that is zero until it is set, expected a value, a "
                           "topic or a formula, or a max_age to make it stale until then");
    else if (!fields[POINT_VALUE].node && !fields[POINT_MAX_AGE].node &&
             !fields[POINT_GENERATE].node && !point_can_be_stale(point))
        values_check_default(point, node);
}
