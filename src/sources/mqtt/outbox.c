#include "sources/mqtt/outbox.h"

#include "map/staleness.h"
#include "map/value_json.h"

enum {
    QUEUE_SIZE_MAX = 1024 * 1024
};

struct publication {
    bool is_queued;   /* without cells, so the latest value will be sent */
    bool is_withheld; /* as its value came from the broker */
};

struct record {
    struct point *point;
    struct publication *publication;
    size_t size; /* of the cells that follow; 0 for the point's value when it is sent */
};

static bool is_published(const struct point *point)
{
    return point->name && point->count <= MQTT_ELEMENTS_MAX;
}

/* If so, the broker's retained message for the point is out of date, and must be cleared. */
static bool has_no_value(const struct point *point, const struct publication *publication)
{
    return publication->is_withheld ||
           (!point->fallback && ages_find_stale(point, (struct range){ .count = point->count }));
}

static void put(struct outbox *outbox, struct point *point, const uint8_t *cells)
{
    bool has_room = evbuffer_get_length(outbox->queue) < QUEUE_SIZE_MAX;
    struct publication *publication = &outbox->publications[point->index];
    struct record record = { .point = point,
                             .publication = publication,
                             .size = cells && has_room ? point_element_size(point) : 0 };

    if (publication->is_queued ||
        evbuffer_expand(outbox->queue, sizeof(record) + record.size) < 0) {
        outbox->status->n_skipped += cells != NULL;
        return;
    }
    publication->is_queued = record.size == 0;
    evbuffer_add(outbox->queue, &record, sizeof(record));
    if (record.size > 0)
        evbuffer_add(outbox->queue, cells, record.size);
    outbox->n_queued++;
    outbox->on_queued(outbox);
}

static void on_change(void *context, const struct change *change)
{
    struct outbox *outbox = context;
    struct point *point = change->first.point;
    struct publication *publication = &outbox->publications[point->index];
    enum origin_kind origin = change->origin->kind;
    bool was_withheld = publication->is_withheld;

    if (!is_published(point) || change->first.kind == TARGET_CELL)
        return;
    if (point->fallback && origin != ORIGIN_FALLBACK && point_is_invalid(point))
        return; /* no client gets to read this value either */
    if (origin == ORIGIN_VALID_AGAIN)
        origin = point_state(point)->last_write.kind;
    publication->is_withheld =
        origin == ORIGIN_MQTT ||
        (origin == ORIGIN_COMMAND && !outbox->confirms_set && !point_is_polled(point));
    if (!publication->is_withheld)
        put(outbox, point,
            point->is_array || has_no_value(point, publication) ? NULL : change->after);
    else if (!was_withheld && !point_is_fed(point))
        put(outbox, point, NULL);
}

static void on_write(struct map_observer *observer, const struct applied_write *applied)
{
    applied_write_visit(applied, on_change, CONTAINER_OF(observer, struct outbox, observer));
}

static void on_stale(struct map_observer *observer, struct target target, usec_t now)
{
    if (is_published(target.point) && !target.point->fallback && !point_is_fed(target.point))
        put(CONTAINER_OF(observer, struct outbox, observer), target.point, NULL);
}

static void release_old_map(struct outbox *outbox)
{
    map_unref(TAKE(outbox->old_map));
    freep(&outbox->old_publications);
}

bool outbox_open(struct outbox *outbox, struct map *map)
{
    struct publication *publications = calloc(map_count_points(map) + 1, sizeof(*publications));
    struct map_cursor cursor = { 0 };

    /* A broker that is a whole reload behind must not keep yet another map alive. */
    if (outbox->old_map || outbox->n_queued == 0 || !publications)
        outbox_close(outbox);
    if (!publications)
        return false;
    if (outbox->map) {
        LIST_REMOVE(&outbox->observer, link);
        outbox->n_old = outbox->n_queued;
        outbox->old_map = map_ref(outbox->map);
        outbox->old_publications = outbox->publications;
    }

    outbox->map = map;
    outbox->publications = publications;
    outbox->observer = (struct map_observer){ .on_write = on_write, .on_stale = on_stale };
    LIST_INSERT_HEAD(&map->observers, &outbox->observer, link);

    for (struct point *point; (point = map_next_point(map, &cursor));) {
        enum origin_kind last = point_state(point)->last_write.kind;

        publications[point->index].is_withheld = point_is_fed(point) && last != ORIGIN_MODBUS &&
                                                 last != ORIGIN_LOCAL &&
                                                 !(last == ORIGIN_COMMAND && outbox->confirms_set);
        if (is_published(point) && !publications[point->index].is_withheld)
            put(outbox, point, NULL);
    }
    return true;
}

void outbox_close(struct outbox *outbox)
{
    if (TAKE(outbox->map)) {
        LIST_REMOVE(&outbox->observer, link);
        evbuffer_drain(outbox->queue, evbuffer_get_length(outbox->queue));
    }
    freep(&outbox->publications);
    if (outbox->old_map)
        release_old_map(outbox);
    outbox->status->n_skipped += outbox->n_queued;
    outbox->n_queued = outbox->n_old = 0;
}

/* Text goes bare, like "NaN"; the rest as JSON. */
static void append_payload(struct buffer *payload, struct point *point, const uint8_t *cells)
{
    JSON json = render_values((struct target){ point }, cells);

    json_append_bare(payload, json);
}

static void make_message(struct outgoing_message *outgoing, const char *prefix,
                         struct record record, const uint8_t *cells)
{
    struct point *point = record.point;

    buffer_consume(&outgoing->topic, outgoing->topic.length);
    buffer_consume(&outgoing->payload, outgoing->payload.length);
    buffer_format(&outgoing->topic, "%s/%s/%s", prefix, point->device->name, point->name);
    if (record.size > 0 || !has_no_value(point, record.publication))
        append_payload(&outgoing->payload, point, record.size > 0 ? cells : point->cells);

    /* A fed point's next value is not published, so a retained message would go out of date. */
    outgoing->retain = !point_is_fed(point);
}

bool outbox_next(struct outbox *outbox, const char *prefix, struct outgoing_message *outgoing)
{
    uint8_t cells[STRING_REGISTERS_MAX * REGISTER_SIZE];
    bool found = false;
    struct record record;

    for (; !found && outbox->n_queued > 0; outbox->n_queued--) {
        evbuffer_remove(outbox->queue, &record, sizeof(record));
        evbuffer_remove(outbox->queue, cells, record.size);
        record.publication->is_queued &= record.size > 0;

        found = record.size > 0 || !point_is_fed(record.point) ||
                !has_no_value(record.point, record.publication);
        if (found)
            make_message(outgoing, prefix, record, cells);
        if (outbox->old_map && --outbox->n_old == 0)
            release_old_map(outbox);
    }
    return found;
}

void outgoing_message_clear(struct outgoing_message *outgoing)
{
    buffer_clear(&outgoing->topic);
    buffer_clear(&outgoing->payload);
}
