#include "sources/mqtt/remote_writes.h"

#include "util/clock.h"

struct remote_write {
    struct pending_transaction pending;
    LIST_ENTRY(remote_write) link;
    struct remote_writes *writes;
    bool follows_a_failure;
    char upstream[CONFIG_NAME_MAX + 1];
    char topic[];
};

static void remote_write_free(struct remote_write *write)
{
    pending_transaction_cancel(&write->pending);
    LIST_REMOVE(write, link);
    free(write);
}

static bool follows_a_failure(struct pending_transaction *pending, usec_t now)
{
    return CONTAINER_OF(pending, struct remote_write, pending)->follows_a_failure;
}

/* The commands that wait for the same remote device may build on the one that has failed. */
static void hold_back_followers(const struct remote_write *failed)
{
    struct remote_write *write;

    LIST_FOREACH(write, &failed->writes->list, link)
        write->follows_a_failure |=
            write->pending.transaction.unit == failed->pending.transaction.unit &&
            strcmp(write->upstream, failed->upstream) == 0;
}

static void finish(struct pending_transaction *pending)
{
    struct remote_write *write = CONTAINER_OF(pending, struct remote_write, pending);
    struct remote_writes *writes = write->writes;

    if (pending->transaction.failure.kind == FAILURE_ABANDONED) {
        writes->on_failure(writes, write->topic, "an earlier command for its device has failed");
    } else if (pending->transaction.failure.kind) {
        hold_back_followers(write);
        writes->on_failure(writes, write->topic,
                           write_explain_failure(write->upstream, &pending->transaction).text);
    }
    remote_write_free(write);
}

void remote_writes_send(struct remote_writes *writes, struct map *map, const struct device *device,
                        const struct batch *batch, const char *topic, usec_t arrived)
{
    size_t topic_size = strlen(topic) + 1;
    struct remote_write *write = calloc(1, sizeof(*write) + topic_size);

    if (!write) {
        writes->on_failure(writes, topic, "out of memory");
        return;
    }
    write->pending =
        (struct pending_transaction){ .origin = { .kind = ORIGIN_COMMAND, .time = arrived },
                                      .finish = finish,
                                      .is_abandoned = follows_a_failure };
    write->writes = writes;
    memcpy(write->upstream, device->remote->upstream_name, sizeof(write->upstream));
    memcpy(write->topic, topic, topic_size);
    LIST_INSERT_HEAD(&writes->list, write, link);
    batch_make_transaction(batch, &write->pending.transaction);
    map->gateway->submit(map->gateway, device, &write->pending, clock_now());
}

void remote_writes_clear(struct remote_writes *writes)
{
    for (struct remote_write *write = LIST_FIRST(&writes->list), *next; write; write = next) {
        next = LIST_NEXT(write, link);
        remote_write_free(write);
    }
}
