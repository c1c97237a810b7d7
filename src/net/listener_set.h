/* The server's sockets, for TCP and for UDP, as a set that follows the config. */
#pragma once

#include "net/listener.h"

TAILQ_HEAD(listener_list, listener);

struct listener_set {
    struct event_base *base;
    struct dispatcher *dispatcher;
    listener_callback *on_accept;
    void *context;
    struct listener_list list;
    struct bindings *bindings; /* NULL until the first change has been made */

    /* Of a change that is not yet finished. */
    struct listener_list added;
    struct bindings *prepared_bindings;
};

void listener_set_init(struct listener_set *set, struct event_base *base,
                       struct dispatcher *dispatcher, listener_callback *on_accept, void *context);
void listener_set_clear(struct listener_set *set);

/* Takes over an inherited listening descriptor, even when it fails. */
bool listener_set_adopt(struct listener_set *set, int fd, bool from_unit);

/*
 * A change has two steps. Preparing binds the sockets that are missing; if it fails, `error` has
 * the cause and the cure. Finishing makes the change if the whole of it has `succeeded`, and
 * otherwise drops it.
 */
bool listener_set_prepare(struct listener_set *set, const struct listener_settings *wanted,
                          size_t count, struct phrase *error);
void listener_set_finish(struct listener_set *set, bool succeeded);

/* After the dispatcher has a new map. */
void listener_set_reconfigure(struct listener_set *set);

/* The index in the config of the entry with the listener's address, or NO_LISTENER. */
int listener_set_find_index(const struct listener_set *set, const struct listener *listener);

/* The listener that a client would reach if it connected to that address now, or NULL. */
const struct listener *listener_set_find_stream(const struct listener_set *set,
                                                const struct endpoint *local);
