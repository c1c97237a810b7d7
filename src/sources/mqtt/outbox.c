#include "sources/mqtt/outbox.h"

#include "map/value_json.h"

enum {
    QUEUE_SIZE_MAX = 1024 * 1024
};

struct record {
    struct point *point;
    size_t size; /* of the cells that follow; 0 for whatever it holds by then */
};

static bool is_published(const struct point *point)
{
    return point->name && point->count <= MQTT_ELEMENTS_MAX;
}

/*
 * What the broker retains of a point must go when it no longer holds, and nothing takes its place.
 */
static bool has_no_value(const struct point *point)
{
    return point->is_withheld ||
           (!point->fallback && ages_find_stale(point, (struct range){ 0, point->count }));
}

static void put(struct outbox *outbox, struct point *point, const uint8_t *cells)
{
    bool has_room = evbuffer_get_length(outbox->queue) < QUEUE_SIZE_MAX;
    struct record record = { point, cells && has_room ? point_element_size(point) : 0 };

    if (point->is_queued || evbuffer_expand(outbox->queue, sizeof(record) + record.size) < 0) {
        outbox->status->n_skipped += cells != NULL;
        return;
    }
    point->is_queued = record.size == 0;
    evbuffer_add(outbox->queue, &record, sizeof(record));
    if (record.size > 0)
        evbuffer_add(outbox->queue, cells, record.size);
    outbox->n_queued++;
    outbox->on_news(outbox);
}

static void on_change(struct map_observer *observer, const struct change *change)
{
    struct outbox *outbox = CONTAINER_OF(observer, struct outbox, observer);
    struct point *point = change->first.point;
    bool was_withheld = point->is_withheld;

    if (!is_published(point) || change->first.kind == TARGET_CELL)
        return;
    point->is_withheld =
        change->origin->kind == ORIGIN_MQTT || change->origin->kind == ORIGIN_COMMAND;
    if (!point->is_withheld)
        put(outbox, point, point->is_array || has_no_value(point) ? NULL : change->after);
    else if (!was_withheld && !point_is_fed(point))
        put(outbox, point, NULL);
}

static void on_stale(struct map_observer *observer, struct target target, usec_t now)
{
    if (is_published(target.point) && !target.point->fallback && !point_is_fed(target.point))
        put(CONTAINER_OF(observer, struct outbox, observer), target.point, NULL);
}

void outbox_open(struct outbox *outbox, struct map *map)
{
    struct map_cursor cursor = { 0 };

    /* A broker that is a whole reload behind must not keep yet another map alive. */
    if (outbox->old_map)
        outbox_close(outbox);
    if (outbox->map) {
        LIST_REMOVE(&outbox->observer, link);
        outbox->n_old = outbox->n_queued;
        outbox->old_map = outbox->n_old > 0 ? map_borrow(outbox->map) : NULL;
    }

    outbox->map = map;
    outbox->observer = (struct map_observer){ .on_change = on_change, .on_stale = on_stale };
    LIST_INSERT_HEAD(&map->observers, &outbox->observer, link);

    for (struct point *point; (point = map_next_point(map, &cursor));) {
        enum origin_kind last = point_state(point)->last_write.kind;

        point->is_queued = false;
        point->is_withheld = point_is_fed(point) && last != ORIGIN_MODBUS && last != ORIGIN_LOCAL;
        if (is_published(point) && !point->is_withheld)
            put(outbox, point, NULL);
    }
}

void outbox_close(struct outbox *outbox)
{
    if (TAKE(outbox->map)) {
        LIST_REMOVE(&outbox->observer, link);
        evbuffer_drain(outbox->queue, evbuffer_get_length(outbox->queue));
    }
    if (outbox->old_map)
        map_give_back(TAKE(outbox->old_map));
    outbox->status->n_skipped += outbox->n_queued;
    outbox->n_queued = outbox->n_old = 0;
}

/* Text goes bare, like "NaN"; the rest as JSON. */
static void append_payload(struct buffer *payload, struct point *point, const uint8_t *cells)
{
    JSON json = render_values((struct target){ point }, cells);

    if (json_object_is_type(json, json_type_string))
        buffer_append_text(payload, json_object_get_string(json));
    else
        json_append(payload, json);
    payload->failed |= !json;
}

static void write_letter(struct letter *letter, const char *prefix, struct record record,
                         const uint8_t *cells)
{
    struct point *point = record.point;

    buffer_consume(&letter->topic, letter->topic.length);
    buffer_consume(&letter->payload, letter->payload.length);
    buffer_format(&letter->topic, "%s/%s/%s", prefix, point->device->name, point->name);
    if (record.size > 0 || !has_no_value(point))
        append_payload(&letter->payload, point, record.size > 0 ? cells : point->cells);

    /* The feed of a fed point would overtake it, unseen. */
    letter->retain = !point_is_fed(point);
}

bool outbox_next(struct outbox *outbox, const char *prefix, struct letter *letter)
{
    uint8_t cells[STRING_REGISTERS_MAX * REGISTER_SIZE];
    bool found = false;
    struct record record;

    for (; !found && outbox->n_queued > 0; outbox->n_queued--) {
        evbuffer_remove(outbox->queue, &record, sizeof(record));
        evbuffer_remove(outbox->queue, cells, record.size);
        record.point->is_queued &= record.size > 0;

        found = record.size > 0 || !point_is_fed(record.point) || !has_no_value(record.point);
        if (found)
            write_letter(letter, prefix, record, cells);
        if (outbox->old_map && --outbox->n_old == 0)
            map_give_back(TAKE(outbox->old_map));
    }
    return found;
}

void letter_clear(struct letter *letter)
{
    buffer_clear(&letter->topic);
    buffer_clear(&letter->payload);
}
