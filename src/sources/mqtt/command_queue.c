#include "sources/mqtt/command_queue.h"

#include "map/value_json.h"
#include "map/write/write.h"
#include "sources/mqtt/log_events.h"

/* A write that has passed its checks is always taken, so one change or commit may overstep it. */
enum {
    QUEUE_SIZE_MAX = 1024 * 1024
};

static size_t size_of(const char *topic, size_t length)
{
    return sizeof(struct command) + strlen(topic) + 1 + length;
}

static void set_size(struct command_queue *queue, size_t size)
{
    queue->size = size;
    if (queue->map)
        queue->map->command_state = size < QUEUE_SIZE_MAX ? COMMANDS_READY : COMMANDS_BACKED_UP;
}

static void report_lost(struct command_queue *queue, const char *topic, const char *reason)
{
    queue->status->n_commands_lost++;
    log_limiter_log(queue->log_limiter, &log_event_mqtt_lost, NULL,
                    "a command for the MQTT topic %s was not sent: %s",
                    text_excerpt(topic, strlen(topic)).text, reason);
}

static struct json_object *render_element(const struct point *point, uint32_t index)
{
    const uint8_t *element = point_element(point, index);
    const char *word = point_word(point, element);

    return word ? json_object_new_string(word) : render_value(point, element);
}

static void append_payload(struct buffer *payload, const struct point *point)
{
    JSON json = point->is_array ? json_object_new_array() : render_element(point, 0);

    for (uint32_t i = 0; point->is_array && i < point->count; i++)
        json_push(json, render_element(point, i));
    json_append_bare(payload, json);
}

static void put(struct command_queue *queue, const struct point *point)
{
    CLEANUP(buffer_clear) struct buffer payload = { 0 };

    append_payload(&payload, point);

    size_t size = size_of(point->command_topic, payload.length);
    struct command *command = payload.failed ? NULL : malloc(size);
    if (!command) {
        report_lost(queue, point->command_topic, "out of memory");
        return;
    }

    char *after_topic =
        mempcpy(command->topic, point->command_topic, strlen(point->command_topic) + 1);
    command->payload = memcpy(after_topic, buffer_text(&payload), payload.length);
    command->length = payload.length;
    STAILQ_INSERT_TAIL(&queue->commands, command, link);
    set_size(queue, queue->size + size);
    queue->on_queued(queue);
}

static void note_points(struct command_queue *queue, const struct applied_write *applied)
{
    for (struct point *point = applied->points.first; point != applied->points.end; point++) {
        if (write_is_command(applied->write, point, applied->origin->kind) &&
            !queue->is_written[point->index]) {
            queue->is_written[point->index] = true;
            queue->written[queue->n_written++] = point;
        }
    }
}

/* One change may write an array in several pieces, and the array must go once, and whole. */
static void on_write(struct map_observer *observer, const struct applied_write *applied)
{
    struct command_queue *queue = CONTAINER_OF(observer, struct command_queue, observer);

    if (applied->origin->kind != ORIGIN_MODBUS && applied->origin->kind != ORIGIN_LOCAL)
        return;
    if (applied->write->table->has_command_topics)
        note_points(queue, applied);
    if (applied->write->has_more)
        return;

    for (size_t i = 0; i < queue->n_written; i++) {
        queue->is_written[queue->written[i]->index] = false;
        put(queue, queue->written[i]);
    }
    queue->n_written = 0;
}

void command_queue_init(struct command_queue *queue)
{
    queue->observer = (struct map_observer){ .on_write = on_write };
    STAILQ_INIT(&queue->commands);
}

static void leave_map(struct command_queue *queue)
{
    if (queue->map) {
        LIST_REMOVE(&queue->observer, link);
        TAKE(queue->map)->command_state = COMMANDS_NO_BROKER;
    }
    freep(&queue->written);
    freep(&queue->is_written);
}

bool command_queue_follow(struct command_queue *queue, struct map *map)
{
    leave_map(queue);
    if (map->n_commanded == 0)
        return true;

    queue->written = calloc(map->n_commanded, sizeof(void *));
    queue->is_written = calloc(map_count_points(map), sizeof(bool));
    if (!queue->written || !queue->is_written)
        return false;

    queue->map = map;
    LIST_INSERT_HEAD(&map->observers, &queue->observer, link);
    set_size(queue, queue->size);
    return true;
}

void command_queue_clear(struct command_queue *queue)
{
    leave_map(queue);
    while (command_queue_first(queue))
        command_queue_finish_first(queue, "the connection to the broker ended first");
}

void command_queue_finish_first(struct command_queue *queue, const char *error)
{
    CLEANUP(freep) struct command *command = STAILQ_FIRST(&queue->commands);

    STAILQ_REMOVE_HEAD(&queue->commands, link);
    set_size(queue, queue->size - size_of(command->topic, command->length));
    if (error)
        report_lost(queue, command->topic, error);
    else
        queue->status->n_commands_sent++;
}
