#include "daemon/handover/format.h"

#include "map/convert.h"

#define MAGIC "modbusd hand-over\n"

/* A change needs a new version, and the older ones must stay readable: upgrades depend on it. */
enum {
    VERSION = 5
};

enum {
    HAS_AGES = 1,
    HAS_FALLBACK = 2,
    IS_ON_DISK = 4,
    AGE_IS_UNKNOWN = 8,
};

/*
 * Packing and unpacking are the same walk over the fields, so the two can't drift apart. Each step
 * takes a field's value and returns it: the same one when packing, the stored one when unpacking.
 */
struct walk {
    struct buffer *out; /* NULL when unpacking */
    uint8_t *next;
    size_t left;
    bool damaged;
    uint64_t version;
};

static uint8_t *walk_bytes(struct walk *walk, const uint8_t *bytes, size_t size)
{
    uint8_t *found = walk->next;

    if (walk->out && bytes)
        buffer_append(walk->out, bytes, size);
    if (walk->out)
        return (uint8_t *)bytes;

    walk->damaged |= size > walk->left;
    if (walk->damaged)
        return NULL;
    walk->next += size;
    walk->left -= size;
    return found;
}

static uint64_t walk_number(struct walk *walk, uint64_t value, size_t size)
{
    uint8_t packed[sizeof(value)] = { 0 };

    for (size_t i = 0; i < size; i++)
        packed[i] = (uint8_t)(value >> 8 * (size - 1 - i));

    const uint8_t *bytes = walk_bytes(walk, packed, size);
    value = 0;
    for (size_t i = 0; bytes && i < size; i++)
        value = value << 8 | bytes[i];
    return value;
}

#define WALK(walk, field, size)                                                                    \
    ((field) = (__typeof__(field))walk_number(walk, (uint64_t)(field), size))

static double walk_real(struct walk *walk, double value)
{
    union {
        double real;
        uint64_t bits;
    } number = { value };

    WALK(walk, number.bits, 8);
    return number.real;
}

/* With its NUL, after a length of `length_size` bytes. An empty one is NULL. */
static char *walk_long_text(struct walk *walk, const char *given, size_t length_size)
{
    size_t size = walk_number(walk, given ? strlen(given) + 1 : 0, length_size);
    char *text = (char *)walk_bytes(walk, (const uint8_t *)given, size);

    walk->damaged |= text && size > 0 && text[size - 1] != '\0';
    return size > 0 && !walk->damaged ? text : NULL;
}

static char *walk_text(struct walk *walk, const char *text)
{
    return walk_long_text(walk, text, 1);
}

static void walk_endpoint(struct walk *walk, struct endpoint *endpoint)
{
    struct in6_addr host = endpoint_host(endpoint);
    const uint8_t *address = walk_bytes(walk, host.s6_addr, sizeof(host));
    struct sockaddr_in6 found = {
        .sin6_family = AF_INET6,
        .sin6_port = htons((uint16_t)walk_number(walk, endpoint_port(endpoint), 2)),
    };

    if (address)
        memcpy(&found.sin6_addr, address, sizeof(host));
    *endpoint = (struct endpoint){ .v6 = found };
}

/* From version 2, it may be a serial line. */
static void walk_writer(struct walk *walk, struct endpoint *client)
{
    const char *line = walk->version >= 2 ? walk_text(walk, endpoint_serial_path(client)) : NULL;

    if (!line)
        walk_endpoint(walk, client);
    else if (!walk->out)
        *client = endpoint_of_serial_port(line);
}

static void walk_ages(struct walk *walk, struct point *point, struct value_state *state)
{
    if (!walk->out)
        state->ages =
            point->count <= walk->left ? calloc(point->count, sizeof(*state->ages)) : NULL;
    walk->damaged |= !state->ages;

    for (uint32_t i = 0; state->ages && i < point->count; i++) {
        WALK(walk, state->ages[i].written, 8);
        WALK(walk, state->ages[i].fresh, 1);
    }
}

static void walk_source(struct walk *walk, struct point *point)
{
    struct source source = point->source ? *point->source : (struct source){ 0 };

    if (!walk_number(walk, point->source != NULL, 1))
        return;
    source.topic = walk_long_text(walk, source.topic, 2);
    source.pointer = walk_long_text(walk, source.pointer, 2);
    source.broker = walk_long_text(walk, source.broker, 2);
    WALK(walk, source.generator, 1);
    if (walk->version >= 4)
        WALK(walk, source.part, 1);
    WALK(walk, source.period, 8);
    WALK(walk, source.interval, 8);
    if (walk->out)
        return;

    point->source = malloc(sizeof(source));
    if (point->source)
        *point->source = source;
    walk->damaged |=
        !point->source || source.generator > GENERATOR_RANDOM || source.part > CLOCK_PART_SECOND;
}

/* Before version 3 only the last write says anything, and the source is taken to be the same. */
static void walk_value_source(struct walk *walk, struct point *point, struct value_state *state)
{
    enum origin_kind last = state->last_write.kind;

    if (walk->version < 3) {
        state->from_source =
            last == ORIGIN_MQTT || last == ORIGIN_GENERATOR ? FROM_SOURCE_ALL : FROM_SOURCE_NONE;
        point->max_age = state->ages ? USEC_NEVER : 0; /* only its presence is known */
        return;
    }
    WALK(walk, state->from_source, 1);
    WALK(walk, point->max_age, 8);
    walk->damaged |= state->from_source > FROM_SOURCE_ALL;
    walk_source(walk, point);
}

static void walk_value(struct walk *walk, struct point *point, struct value_state *state,
                       struct stored_point *stored)
{
    unsigned flags = (state->ages ? HAS_AGES : 0) | (point->fallback ? HAS_FALLBACK : 0) |
                     (point->retain && stored->storage == STORAGE_CLEAN ? IS_ON_DISK : 0) |
                     (state->age_is_unknown ? AGE_IS_UNKNOWN : 0);

    WALK(walk, state->last_write.time, 8);
    WALK(walk, state->last_write.function, 1);
    walk_writer(walk, &state->last_write.client);
    WALK(walk, point->type, 1);
    WALK(walk, point->order, 1);
    WALK(walk, point->width, 2);
    WALK(walk, point->count, 4);
    point->scaling.scale = walk_real(walk, point->scaling.scale);
    point->scaling.offset = walk_real(walk, point->scaling.offset);
    WALK(walk, flags, 1);

    walk->damaged |= !point_shape_is_valid(point) || state->last_write.kind == ORIGIN_VALID_AGAIN ||
                     state->last_write.kind > ORIGIN_POLL;
    if (walk->damaged)
        return;
    point->cells = walk_bytes(walk, point->cells, point->count * point_element_size(point));
    point->fallback = flags & HAS_FALLBACK ? point->cells : NULL; /* only its presence matters */
    point->retain = flags & IS_ON_DISK;
    state->age_is_unknown = flags & AGE_IS_UNKNOWN;
    if (flags & HAS_AGES)
        walk_ages(walk, point, state);
    walk_value_source(walk, point, state);
}

/* Points that were never written are there too, or another might be taken for them. */
static void walk_point(struct walk *walk, struct point *point, struct value_state *state,
                       struct stored_point *stored)
{
    point->name = walk_text(walk, point->name);
    WALK(walk, point->table, 1);
    WALK(walk, point->address, walk->version >= 2 ? 4 : 2);
    point->bit = (int)walk_number(walk, (unsigned)(point->bit + 1), 1) - 1;
    if (walk->version >= 4) {
        WALK(walk, point->field_bits, 1);
        WALK(walk, point->alone, 1);
    }
    WALK(walk, state->last_write.kind, 1);

    walk->damaged |= (unsigned)point->table >= TABLE_KIND_COUNT || point->address == UINT32_MAX ||
                     !point_bits_are_valid(point);
    if (state->last_write.kind != ORIGIN_NONE)
        walk_value(walk, point, state, stored);
    if (walk->version < 3)
        return;

    /* A shared register, for the bits that belong to no point; then what is yet to be stored. */
    if (point->bit != NO_BIT && state->last_write.kind == ORIGIN_NONE)
        point->cells = walk_bytes(walk, point->cells, REGISTER_SIZE);
    WALK(walk, stored->storage, 1);
    stored->former_key = walk_text(walk, stored->former_key);
}

static void walk_formula_state(struct walk *walk, const struct value_state *state,
                               struct formula_state *formula_state)
{
    if (walk->version >= 4 && state->last_write.kind != ORIGIN_NONE)
        formula_state->remainder = walk_real(walk, formula_state->remainder);
    walk->damaged |= !isfinite(formula_state->remainder);
}

/* From version 5: what a polled device mirrors. Returns NULL for any other device. */
static struct remote *walk_remote(struct walk *walk, struct remote *given)
{
    struct remote remote = given && given->is_polled ? *given : (struct remote){ 0 };

    if (walk->version < 5 || !WALK(walk, remote.is_polled, 1))
        return NULL;
    WALK(walk, remote.unit, 1);

    const char *address = walk_long_text(walk, remote.address.text, 2);
    if (walk->out)
        return given;

    struct remote *found = address ? malloc(sizeof(*found)) : NULL;
    if (found) {
        *found = remote;
        found->address = phrase_format("%s", address);
    }
    walk->damaged |= !found;
    return found;
}

static void walk_connection(struct walk *walk, struct connection_state *state)
{
    walk_endpoint(walk, &state->client.address);
    WALK(walk, state->client.connected, 8);
    WALK(walk, state->client.last_request, 8);
    WALK(walk, state->client.counts.requests, 8);
    WALK(walk, state->client.counts.refusals, 8);
    WALK(walk, state->last_active, 8);
    WALK(walk, state->phase, 1);
    if (walk->version >= 2)
        WALK(walk, state->client.transport, 1);
    state->input = walk_bytes(walk, state->input, WALK(walk, state->input_size, 4));
    state->output = walk_bytes(walk, state->output, WALK(walk, state->output_size, 4));
    walk->damaged |= state->phase > PHASE_LINGERING || state->input_size > TURN_SIZE ||
                     (state->client.transport != TRANSPORT_TCP &&
                      state->client.transport != TRANSPORT_RTU_OVER_TCP);
}

void handover_state_pack(struct buffer *bytes, const struct map *map,
                         const struct stored_points *stored_points,
                         const struct connection_table *connections, usec_t rtu_quiet_until,
                         usec_t now)
{
    struct walk walk = { .out = bytes, .version = VERSION };
    struct map_cursor cursor = { 0 };

    buffer_append_text(bytes, MAGIC);
    walk_number(&walk, VERSION, 4);
    walk_number(&walk, now, 8);
    walk_number(&walk, map->n_devices, 2);
    for (size_t i = 0; i < map->n_devices; i++) {
        walk_text(&walk, map->devices[i]->name);
        walk_remote(&walk, map->devices[i]->remote);
        for (uint64_t left = walk_number(&walk, device_count_points(map->devices[i]), 4); left > 0;
             left--) {
            struct point copy = *map_next_point(map, &cursor);
            struct value_state state = *point_state(&copy);
            struct stored_point stored = stored_points_get(stored_points, &copy);
            struct formula_state formula_state =
                map->formulas ? *point_formula_state(&copy) : (struct formula_state){ 0 };

            copy.cells = point_written_cells(&copy);
            walk_point(&walk, &copy, &state, &stored);
            walk_formula_state(&walk, &state, &formula_state);
        }
    }

    walk_number(&walk, connections->count, 4);
    for (const struct connection_entry *entry = connection_table_first(connections); entry;
         entry = connection_table_next(entry)) {
        struct connection_state state = connection_describe(entry);
        walk_connection(&walk, &state);
    }
    walk_number(&walk, rtu_quiet_until, 8);
}

static bool reserve_point(struct handover_state *handover)
{
    return buffer_reserve(&handover->points, sizeof(void *)) &&
           buffer_reserve(&handover->states, sizeof(struct value_state)) &&
           buffer_reserve(&handover->formula_states, sizeof(struct formula_state)) &&
           buffer_reserve(&handover->stored, sizeof(struct stored_point));
}

static void unpack_point(struct handover_state *handover, struct walk *walk, struct device *device)
{
    struct value_state state = { 0 };
    struct formula_state formula_state = { 0 };
    struct stored_point stored = { 0 };
    struct point *point = reserve_point(handover) ? calloc(1, sizeof(*point)) : NULL;

    walk->damaged |= !point;
    if (!point)
        return;

    point->device = device;
    point->index = (uint32_t)(handover->points.length / sizeof(void *));
    walk_point(walk, point, &state, &stored);
    walk_formula_state(walk, &state, &formula_state);
    if (device->remote && !point_is_variable(point))
        point->poll_period = USEC_NEVER; /* only its presence matters */
    buffer_append(&handover->formula_states, &formula_state, sizeof(formula_state));
    buffer_append(&handover->points, &point, sizeof(void *));
    buffer_append(&handover->states, &state, sizeof(state));
    buffer_append(&handover->stored, &stored, sizeof(stored));
}

static size_t count_devices(const struct handover_state *handover)
{
    return handover->devices.length / sizeof(void *);
}

static struct device *device_at(const struct handover_state *handover, size_t index)
{
    return ((struct device **)(void *)handover->devices.data)[index];
}

static void unpack_device(struct handover_state *handover, struct walk *walk)
{
    bool has_room =
        count_devices(handover) < DEVICES_MAX && buffer_reserve(&handover->devices, sizeof(void *));
    struct device *device = has_room ? calloc(1, sizeof(*device)) : NULL;

    walk->damaged |= !device;
    if (!device)
        return;

    buffer_append(&handover->devices, &device, sizeof(void *));
    device->name = walk_text(walk, NULL);
    device->remote = walk_remote(walk, NULL);
    walk->damaged |= !device->name;

    for (uint64_t left = walk_number(walk, 0, 4); left > 0 && !walk->damaged; left--)
        unpack_point(handover, walk, device);
}

const char *handover_state_unpack(struct handover_state *handover, uint8_t *bytes, size_t size)
{
    struct walk walk = { .next = bytes, .left = size };
    const uint8_t *magic = walk_bytes(&walk, NULL, strlen(MAGIC));

    if (!magic || memcmp(magic, MAGIC, strlen(MAGIC)) != 0)
        return "it is damaged";
    walk.version = walk_number(&walk, 0, 4);
    if (walk.version < 1 || walk.version > VERSION)
        return "it is in a format that this version doesn't know";
    handover->time = walk.version >= 3 ? walk_number(&walk, 0, 8) : 0;

    for (uint64_t left = walk_number(&walk, 0, 2); left > 0 && !walk.damaged; left--)
        unpack_device(handover, &walk);
    for (size_t i = 0; i < count_devices(handover); i++) {
        device_at(handover, i)->states = (void *)handover->states.data;
        device_at(handover, i)->formula_states = (void *)handover->formula_states.data;
    }
    for (uint64_t left = walk_number(&walk, 0, 4); left > 0 && !walk.damaged; left--) {
        struct connection_state state = { .fd = -1 };
        walk_connection(&walk, &state);
        buffer_append(&handover->connections, &state, sizeof(state));
    }
    handover->rtu_quiet_until = walk.version >= 5 ? walk_number(&walk, 0, 8) : 0;
    return walk.damaged || walk.left > 0 || handover->connections.failed ? "it is damaged" : NULL;
}

void handover_state_clear(struct handover_state *handover)
{
    struct point **points = (void *)handover->points.data;
    const struct value_state *states = (const void *)handover->states.data;

    for (size_t i = 0; i < handover->points.length / sizeof(void *); i++) {
        free(states[i].ages);
        free(points[i]->source);
        free(points[i]);
    }
    for (size_t i = 0; i < count_devices(handover); i++) {
        free(device_at(handover, i)->remote);
        free(device_at(handover, i));
    }
    buffer_clear(&handover->devices);
    buffer_clear(&handover->points);
    buffer_clear(&handover->states);
    buffer_clear(&handover->formula_states);
    buffer_clear(&handover->stored);
    buffer_clear(&handover->connections);
    *handover = (struct handover_state){ 0 };
}
