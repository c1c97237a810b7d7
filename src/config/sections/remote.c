#include "config/sections/remote.h"

#include "config/sections/selector.h"
#include "map/polled.h"
#include "protocol/frame.h"

enum {
    REMOTE_UPSTREAM,
    REMOTE_UNIT_ID,
    FORWARD_CACHE,

    POLL_PERIOD = FORWARD_CACHE,
    POLL_MAX_READ,
    POLL_MAX_GAP,
};

const struct key forward_keys[FORWARD_KEY_COUNT] = {
    [REMOTE_UPSTREAM] = { .name = "upstream", .type = KEY_NAME, .required = true },
    [REMOTE_UNIT_ID] = { .name = "unit_id", .type = KEY_INTEGER, .max = UNIT_ID_COUNT - 1 },
    [FORWARD_CACHE] = { .name = "cache",
                        .type = KEY_SECONDS,
                        .min = SECONDS_MIN,
                        .max = SECONDS_MAX },
};

const struct key poll_keys[POLL_KEY_COUNT] = {
    [REMOTE_UPSTREAM] = { .name = "upstream", .type = KEY_NAME, .required = true },
    [REMOTE_UNIT_ID] = { .name = "unit_id", .type = KEY_INTEGER, .max = UNIT_ID_COUNT - 1 },
    [POLL_PERIOD] = { .name = "period",
                      .type = KEY_PERIOD,
                      .min = POLL_SECONDS_MIN,
                      .max = SECONDS_MAX,
                      .default_value = POLL_SECONDS_DEFAULT },
    [POLL_MAX_READ] = { .name = "max_read",
                        .type = KEY_INTEGER,
                        .min = 1,
                        .max = READ_REGISTERS_MAX,
                        .default_value = READ_REGISTERS_MAX },
    [POLL_MAX_GAP] = { .name = "max_gap", .type = KEY_INTEGER, .max = READ_BITS_MAX },
};

static void read_upstream(struct remote *remote, const struct field *name,
                          const struct config *config)
{
    const char *names[UPSTREAMS_MAX];

    for (size_t i = 0; i < config->n_upstreams; i++) {
        const struct upstream_settings *upstream = &config->upstreams[i];

        names[i] = upstream->name;
        if (strcmp(upstream->name, name->text) != 0)
            continue;
        remote->upstream = i;
        memcpy(remote->upstream_name, upstream->name, sizeof(remote->upstream_name));
        remote->address = upstream_format_address(upstream);
        remote->is_rtu = transport_is_rtu(upstream->transport);
        remote->timeout = upstream->timeout;
        return;
    }

    if (config->n_upstreams == 0) {
        node_expected(name->node,
                      "it to be declared: upstreams = ( { name = ...; host = ...; } );");
        return;
    }

    int nearest = text_nearest(name->text, names, config->n_upstreams);
    selector_report_unknown(name, "declared upstream", nearest < 0 ? NULL : names[nearest]);
}

static void read_poll(struct device *device, const struct node *group, const struct field *fields)
{
    struct remote *remote = device->remote;

    remote->period = fields[POLL_PERIOD].duration;
    remote->max_read = fields[POLL_MAX_READ].integer;
    remote->max_gap = fields[POLL_MAX_GAP].integer;
    if (remote->unit == UNIT_OF_REQUEST)
        remote->unit = device->unit_ids.count > 0 ? device->unit_ids.list[0] : UNIT_ID_DEFAULT;

    if (!fields[REMOTE_UPSTREAM].valid)
        return;
    if (!fields[REMOTE_UNIT_ID].node && device->unit_ids.count > 1)
        node_error(group, "found no unit_id in poll, expected it for a device with several ids: "
                          "they all serve the values of one remote device");
    else if (remote->is_rtu && remote->unit == UNIT_BROADCAST &&
             !field_is_wrong(&fields[REMOTE_UNIT_ID]))
        node_error(group, "found unit 0 to be polled, expected another: with RTU that is a "
                          "broadcast, which gets no reply");
}

void read_remote(struct device *device, const struct field *forward, const struct field *poll,
                 const struct config *config)
{
    const struct field *group = poll->node ? poll : forward;
    struct field fields[POLL_KEY_COUNT];

    if (!group->node)
        return;
    if (forward->valid && poll->valid)
        node_expected(forward->node, "either that or poll");

    struct remote *remote = device->remote = calloc(1, sizeof(*remote));
    node_problems(group->node)->out_of_memory |= !remote;
    if (!remote)
        return;

    remote->is_polled = group == poll;
    keys_read(group->valid ? group->node : NULL, remote->is_polled ? poll_keys : forward_keys,
              remote->is_polled ? POLL_KEY_COUNT : FORWARD_KEY_COUNT, fields);
    remote->unit =
        fields[REMOTE_UNIT_ID].valid ? (int)fields[REMOTE_UNIT_ID].integer : UNIT_OF_REQUEST;
    if (fields[REMOTE_UPSTREAM].valid)
        read_upstream(remote, &fields[REMOTE_UPSTREAM], config);
    if (!remote->is_polled && remote->is_rtu && remote->unit == UNIT_BROADCAST)
        node_warning(fields[REMOTE_UNIT_ID].node,
                     "found unit 0 to be forwarded to, expected another: with RTU, each write then "
                     "goes to all devices on the line");
    if (remote->is_polled)
        read_poll(device, group->node, fields);
    else
        remote->cache = fields[FORWARD_CACHE].duration;
}

static size_t count_periods(const struct device *device)
{
    usec_t periods[CONFIG_POLL_PERIODS_MAX + 1];
    size_t count = 0;

    for (int kind = 0; kind <= TABLE_HOLDING_REGISTERS; kind++) {
        const struct table *table = &device->tables[kind];

        for (size_t i = 0; i < table_count_points(table) && count < ARRAY_SIZE(periods); i++) {
            size_t first = 0;

            periods[count] = table_point_at(table, i)->poll_period;
            while (periods[first] != periods[count])
                first++;
            count += first == count;
        }
    }
    return count;
}

void check_poll(const struct device *device, const struct node *group)
{
    size_t n_periods = count_periods(device);

    if (n_periods > CONFIG_POLL_PERIODS_MAX)
        node_error(group,
                   "found more than %d different periods in the device's points, expected at most "
                   "that: each takes reads of its own",
                   CONFIG_POLL_PERIODS_MAX);
    else if (n_periods == 0 && !problems_have_errors(node_problems(group)))
        node_warning(group, "found nothing to poll, expected points with addresses; to pass "
                            "requests on, use forward");
}

void check_polled_rate(const struct map *map, const struct node *devices)
{
    struct map_cursor cursor = { 0 };
    double rate = 0;

    for (const struct point *point; (point = map_next_point(map, &cursor));)
        rate += point_is_polled(point) ? point->count / usec_to_seconds(point->poll_period) : 0;
    if (rate > CONFIG_POLLED_RATE_MAX)
        node_error(devices, "found polls of more than %d values a second, expected at most that",
                   CONFIG_POLLED_RATE_MAX);
}
