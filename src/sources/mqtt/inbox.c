#include "sources/mqtt/inbox.h"

#include <fnmatch.h>

#include "map/write/expiry.h"
#include "map/write/lateness.h"
#include "sources/mqtt/log_events.h"
#include "sources/mqtt/payload.h"
#include "sources/mqtt/topic.h"

#define COMMAND_PAUSE USEC_PER_SECOND

enum {
    HELD_SIZE_MAX = 4 * 1024 * 1024
};

/* A message that waits in the commit queue. It is kept as text, since a reload may come first. */
struct held_message {
    struct pending_write pending;
    LIST_ENTRY(held_message) link;
    struct inbox *inbox;
    struct message message;
    bool has_writes;        /* its dry run added writes to the commit */
    struct buffer outdated; /* what that found; see struct delivery */
    char texts[];
};

/* What a topic stands for in the present map. */
struct destination {
    struct range fed; /* among the map's fed points */
    bool is_command;  /* it feeds no point, and is the /set topic of `target` */
    struct target target;
};

/* What one message does to the map. */
struct delivery {
    struct batch batch;
    struct buffer
        *outdated; /* points that can't take their new value, and have no max_age to end the old */
};

static void delivery_clear(struct delivery *delivery)
{
    batch_clear(&delivery->batch);
}

void inbox_reject(struct inbox *inbox, const char *topic, const char *point, const char *reason)
{
    struct phrase what = text_excerpt(topic, strlen(topic));

    if (point)
        phrase_append(&what, ", for %s", point);
    inbox->status->n_rejected++;
    inbox->status->last_rejection = phrase_format("%s: %s", what.text, reason);
    log_limiter_log(inbox->log_limiter, &log_event_mqtt_rejected, NULL, "MQTT topic %s: %s",
                    what.text, reason);
}

static bool is_fresh(const struct point *point)
{
    if (point->max_age > 0)
        return !ages_find_stale(point, (struct range){ .count = point->count });
    return point_state(point)->last_write.kind == ORIGIN_MQTT;
}

/* Whether a client or modbusctl wrote the point while the message waited. */
static bool has_newer_write(const struct message *message, const struct point *point)
{
    const struct origin *last = &point_state(point)->last_write;

    return (last->kind == ORIGIN_MODBUS || last->kind == ORIGIN_LOCAL) &&
           last->time > message->arrived;
}

static void expire_outdated(struct map *map, const struct buffer *outdated)
{
    struct point *const *points = (const void *)outdated->data;
    usec_t now = clock_now();

    for (size_t i = 0; i < outdated->length / sizeof(void *); i++)
        map_expire_point(map, points[i], STALE_REJECTED, now);
    map_recompute(map, now);
}

/* A fresh point may lack a value, as many devices send only some of their keys in each message. */
static void stage(struct inbox *inbox, const struct message *message, struct payload *payload,
                  const char *pointer, struct target target, struct delivery *delivery)
{
    struct phrase error;

    if (has_newer_write(message, target.point))
        return;
    if (point_is_computed(target.point)) {
        inbox_reject(inbox, message->topic, NULL, write_explain_computed(target.point).text);
        return;
    }

    enum payload_result result = payload_stage(payload, pointer, target, &delivery->batch, &error);
    if (result == PAYLOAD_REFUSED && payload->fed && point_can_be_stale(target.point) &&
        target.point->max_age == 0)
        buffer_append(delivery->outdated, &target.point, sizeof(void *));
    if (result == PAYLOAD_STAGED || message->was_checked ||
        (result == PAYLOAD_ABSENT && is_fresh(target.point)))
        return;
    if (result == PAYLOAD_ABSENT)
        error = payload_explain_absence(payload, pointer);
    inbox_reject(inbox, message->topic, target_format(target).text, error.text);
}

static struct destination find_destination(const struct inbox *inbox, const char *topic)
{
    struct destination to = { .fed = sources_find(&inbox->map->sources, topic) };

    to.is_command = to.fed.count == 0 && inbox->broker->accept_set &&
                    topic_parse(topic, inbox->broker->prefix, inbox->map, &to.target) == TOPIC_SET;
    return to;
}

/*
 * Rejects a message that could not be written. After a command, others are rejected for a while:
 * the sender gets no reply, and may well go on as if the lost one had been carried out.
 */
static void drop(struct inbox *inbox, const struct message *message, const char *reason)
{
    inbox_reject(inbox, message->topic, NULL, reason);
    if (sources_find(&inbox->map->sources, message->topic).count == 0)
        inbox->commands_resume = clock_now() + COMMAND_PAUSE;
}

/* Returns false after rejecting a command that must not run any more. */
static bool check_command_time(struct inbox *inbox, const struct message *command)
{
    if (command->arrived < inbox->commands_resume)
        inbox_reject(inbox, command->topic, NULL, "a command just before it was lost");
    else if (clock_now() - command->arrived > WAIT_MAX)
        drop(inbox, command, LATE_REASON);
    else
        return true;
    return false;
}

/*
 * Writing such a point without sending its command would show a state that the equipment doesn't
 * have. Passing the message on could set two daemons answering each other for ever.
 */
static bool check_command_target(struct inbox *inbox, const struct message *command,
                                 struct target target)
{
    const char *topic = target.point->command_topic;

    if (topic && !command->was_checked)
        inbox_reject(inbox, command->topic, NULL,
                     phrase_format("the point has a command topic, so publish on %s instead",
                                   text_excerpt(topic, strlen(topic)).text)
                         .text);
    return !topic;
}

static void on_remote_write_failure(struct remote_writes *writes, const char *topic,
                                    const char *reason)
{
    inbox_reject(CONTAINER_OF(writes, struct inbox, remote_writes), topic, NULL, reason);
}

/* Returns false, having written nothing, if it needs the commit queue and has none. */
static bool write_values(struct inbox *inbox, const struct message *message,
                         const struct destination *to, struct commit_queue *commit_queue,
                         struct buffer *outdated)
{
    const struct sources *sources = &inbox->map->sources;
    struct range fed = to->fed;
    CLEANUP(payload_clear)
    struct payload payload = {
        .text = message->payload,
        .length = message->length,
        .fed = fed.count > 0 ? &sources->fed[fed.start] : NULL,
        .n_fed = fed.count,
    };
    struct origin origin = { .kind = fed.count > 0 ? ORIGIN_MQTT : ORIGIN_COMMAND,
                             .time = message->arrived };
    CLEANUP(delivery_clear) struct delivery delivery = { .outdated = outdated };

    if (!commit_queue)
        map_expire(inbox->map, clock_now());
    for (uint32_t i = fed.start; i < range_end(fed); i++) {
        struct point *point = sources->fed[i];
        if (!message->retained || replay_is_taken(&inbox->replay, point))
            stage(inbox, message, &payload, point->source->pointer,
                  (struct target){ .point = point }, &delivery);
    }
    if (to->is_command && !message->retained && check_command_target(inbox, message, to->target) &&
        check_command_time(inbox, message))
        stage(inbox, message, &payload, NULL, to->target, &delivery);

    struct write_error error = batch_commit(&delivery.batch, inbox->map, commit_queue, &origin);
    if (error.kind == WRITE_ERROR_NEEDS_REMOTE) {
        inbox->remote_writes.on_failure = on_remote_write_failure;
        remote_writes_send(&inbox->remote_writes, inbox->map, error.point->device, &delivery.batch,
                           message->topic, message->arrived);
    } else if (error.kind == WRITE_ERROR_READ_ONLY || error.kind == WRITE_ERROR_NOT_ONE_REQUEST) {
        inbox_reject(inbox, message->topic, NULL, write_explain_polled(&error).text);
    }
    return error.kind != WRITE_ERROR_NEEDS_DISK;
}

static bool deliver(struct inbox *inbox, const struct message *message,
                    const struct destination *to)
{
    CLEANUP(buffer_clear) struct buffer outdated = { 0 };
    bool is_written = write_values(inbox, message, to, NULL, &outdated);

    expire_outdated(inbox->map, &outdated);
    return is_written;
}

static bool needs_disk(const struct inbox *inbox, const struct destination *to)
{
    for (uint32_t i = to->fed.start; i < range_end(to->fed); i++) {
        if (inbox->map->sources.fed[i]->retain)
            return true;
    }
    return to->is_command && to->target.point->retain;
}

static void held_message_free(struct held_message *held)
{
    pending_write_cancel(&held->pending);
    LIST_REMOVE(held, link);
    held->inbox->held_size -= held->pending.size;
    buffer_clear(&held->outdated);
    free(held);
}

/* A message that needs no disk waits only to keep its order, and is checked in finish(). */
static void dry_run(struct pending_write *pending, struct commit_queue *commit_queue)
{
    struct held_message *held = CONTAINER_OF(pending, struct held_message, pending);
    struct destination to = find_destination(held->inbox, held->message.topic);
    size_t n_writes = commit_queue_count_writes(commit_queue);

    if (!needs_disk(held->inbox, &to))
        return;
    write_values(held->inbox, &held->message, &to, commit_queue, &held->outdated);
    held->message.was_checked = true;
    held->has_writes =
        commit_queue_count_writes(commit_queue) > n_writes || commit_queue->out_of_memory;
}

static void roll_back(struct pending_write *pending)
{
    struct held_message *held = CONTAINER_OF(pending, struct held_message, pending);

    held->message.was_checked = false;
    buffer_clear(&held->outdated);
}

static void finish(struct pending_write *pending, bool stored)
{
    struct held_message *held = CONTAINER_OF(pending, struct held_message, pending);
    bool is_due = !held->message.was_checked || (!stored && held->has_writes);

    if (is_due) {
        struct destination to = find_destination(held->inbox, held->message.topic);

        if (!deliver(held->inbox, &held->message, &to))
            drop(held->inbox, &held->message, NOT_STORED_REASON);
    }
    expire_outdated(held->inbox->map, &held->outdated);
    held_message_free(held);
}

static void hold(struct inbox *inbox, const struct message *message)
{
    size_t topic_size = strlen(message->topic) + 1;
    size_t size = sizeof(struct held_message) + topic_size + message->length + 1;
    struct held_message *held = inbox->held_size + size <= HELD_SIZE_MAX ? calloc(1, size) : NULL;

    if (!held) {
        drop(inbox, message, "too many messages are waiting for the disk");
        return;
    }
    *held = (struct held_message){
        .pending = { .dry_run = dry_run, .finish = finish, .roll_back = roll_back, .size = size },
        .inbox = inbox,
        .message = *message,
    };
    held->message.topic = memcpy(held->texts, message->topic, topic_size);
    held->message.payload = memcpy(held->texts + topic_size, message->payload, message->length);
    LIST_INSERT_HEAD(&inbox->held, held, link);
    inbox->held_size += size;
    commit_queue_submit(inbox->commit_queue, &held->pending);
}

static bool is_for_commands(const struct mqtt_settings *broker, const char *topic)
{
    size_t length = strlen(broker->prefix);

    return broker->accept_set && strncmp(topic, broker->prefix, length) == 0 &&
           fnmatch("/*/*/set", topic + length, FNM_PATHNAME) == 0;
}

bool inbox_receive(struct inbox *inbox, const struct message *message)
{
    struct destination to = find_destination(inbox, message->topic);

    if (to.fed.count == 0 && !is_for_commands(inbox->broker, message->topic))
        return false;

    inbox->status->n_received++;
    if (to.fed.count == 0 && (!to.is_command || message->retained)) {
        inbox_reject(inbox, message->topic, NULL,
                     to.is_command ? "a retained command is never executed"
                                   : "there is no such point");
        return true;
    }

    /* It must not overtake a held message, which may be from the same sender. */
    if (!LIST_EMPTY(&inbox->held) || needs_disk(inbox, &to))
        hold(inbox, message);
    else
        deliver(inbox, message, &to);
    return true;
}

void inbox_clear(struct inbox *inbox)
{
    replay_clear(&inbox->replay);
    remote_writes_clear(&inbox->remote_writes);
    for (struct held_message *held = LIST_FIRST(&inbox->held), *next; held; held = next) {
        next = LIST_NEXT(held, link);
        held_message_free(held);
    }
}
