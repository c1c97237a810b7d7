#include "sources/mqtt/subscriptions.h"

#include <errno.h>
#include <mqtt_protocol.h>

#include "sources/mqtt/topic.h"

void subscriptions_restart(struct subscriptions *subscriptions)
{
    subscriptions->next = 0;
    subscriptions->n_awaited = 0;
}

/* The fed points, the status topic, and the commands. */
static size_t count_indexes(const struct inbox *inbox)
{
    return inbox->map->sources.n_fed + 1 + (inbox->broker->accept_set ? 1 : 0);
}

static const char *filter_at(const struct inbox *inbox, size_t index, struct phrase *room)
{
    const struct sources *sources = &inbox->map->sources;

    if (index < sources->n_fed)
        return sources->fed[index]->source->topic;
    *room =
        phrase_format(index == sources->n_fed ? STATUS_TOPIC : "%s/+/+/set", inbox->broker->prefix);
    return room->text;
}

bool subscriptions_can_send(const struct subscriptions *subscriptions)
{
    return subscriptions->next < count_indexes(subscriptions->inbox) &&
           subscriptions->n_awaited < SUBSCRIPTIONS_AT_ONCE;
}

bool subscriptions_are_acknowledged(const struct subscriptions *subscriptions)
{
    return subscriptions->next == count_indexes(subscriptions->inbox) &&
           subscriptions->n_awaited == 0;
}

int subscriptions_send_next(struct subscriptions *subscriptions)
{
    struct inbox *inbox = subscriptions->inbox;
    const struct sources *sources = &inbox->map->sources;
    struct subscription asked = { .index = subscriptions->next };
    struct phrase room;
    const char *filter = filter_at(inbox, asked.index, &room);

    subscriptions->next =
        asked.index < sources->n_fed ? range_end(sources_find(sources, filter)) : asked.index + 1;

    /* With MQTT 5, a command that was sent to be retained says so even when it is not a replay. */
    int options = asked.index > sources->n_fed ? MQTT_SUB_OPT_RETAIN_AS_PUBLISHED : 0;
    int result = mqtt_client_subscribe(subscriptions->client, filter, options, &asked.id);
    if (result == 0)
        subscriptions->awaited[subscriptions->n_awaited++] = asked;
    if (result != -EMSGSIZE && result != -ENOTSUP)
        return result;

    inbox_reject(inbox, filter, NULL,
                 phrase_format("cannot subscribe: %s", subscriptions->client->error.text).text);
    return 0;
}

void subscriptions_handle_suback(struct subscriptions *subscriptions, const struct packet *suback)
{
    struct subscription *answered = subscriptions->awaited;
    struct subscription *end = answered + subscriptions->n_awaited;
    struct phrase room;

    while (answered < end && answered->id != suback->id)
        answered++;
    if (answered == end)
        return;

    if (suback->code >= MQTT_RC_UNSPECIFIED)
        inbox_reject(
            subscriptions->inbox, filter_at(subscriptions->inbox, answered->index, &room), NULL,
            phrase_format("the broker refused the subscription: %s", mqtt_explain_code(suback).text)
                .text);
    *answered = subscriptions->awaited[--subscriptions->n_awaited];
}
