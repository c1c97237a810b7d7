#include "net/listener_set.h"

#include "net/socket.h"
#include "util/log.h"

void listener_set_init(struct listener_set *set, struct event_base *base,
                       struct dispatcher *dispatcher, listener_callback *on_accept, void *context)
{
    *set = (struct listener_set){
        .base = base,
        .dispatcher = dispatcher,
        .on_accept = on_accept,
        .context = context,
    };
    TAILQ_INIT(&set->list);
    TAILQ_INIT(&set->added);
}

static void free_all(struct listener_list *list)
{
    for (struct listener *listener; (listener = TAILQ_FIRST(list));) {
        TAILQ_REMOVE(list, listener, link);
        listener_free(listener);
    }
}

void listener_set_clear(struct listener_set *set)
{
    free_all(&set->list);
    bindings_freep(&set->bindings);
}

static struct listener *adopt_into(struct listener_set *set, struct listener_list *list, int fd)
{
    struct listener *listener =
        listener_new_take_fd(set->base, fd, set->dispatcher, set->on_accept, set->context);

    if (listener)
        TAILQ_INSERT_TAIL(list, listener, link);
    return listener;
}

bool listener_set_adopt(struct listener_set *set, int fd, bool from_unit)
{
    struct listener *listener = adopt_into(set, &set->list, fd);

    if (listener)
        listener->from_unit = from_unit;
    return listener != NULL;
}

static bool serves_endpoint(const struct listener *listener, const struct endpoint *wanted)
{
    const struct endpoint *bound = &listener->endpoint;

    if (!listener->from_unit)
        return endpoint_equals(bound, wanted);
    if (!endpoint_overlaps(bound, wanted))
        return false;
    if (endpoint_is_wildcard(bound) != endpoint_is_wildcard(wanted))
        log_warning("listening on %s, as the socket unit says, and not on %s, as the config does; "
                    "make ListenStream= and listen agree",
                    endpoint_format(bound).text, endpoint_format(wanted).text);
    return true;
}

/*
 * A listener whose address overlaps the wanted one is about to be closed, but must go on working in
 * case the change fails. So the two share the port for a moment.
 */
static bool find_or_bind(struct listener_set *set, const struct listener_settings *settings,
                         struct phrase *error)
{
    const struct endpoint *wanted = &settings->endpoint;
    bool is_udp = settings->transport == TRANSPORT_UDP;
    struct listener *listener;
    bool is_found = false;
    bool reuse_port = false;

    TAILQ_FOREACH(listener, &set->list, link) {
        if (is_udp != (listener->udp != NULL))
            continue;
        if (serves_endpoint(listener, wanted)) {
            listener->wanted = is_found = true;
        } else if (endpoint_overlaps(&listener->endpoint, wanted)) {
            socket_reuse_port(listener->fd, true);
            reuse_port = true;
        }
    }
    if (is_found)
        return true;

    int fd = socket_listen(wanted, is_udp ? SOCK_DGRAM : SOCK_STREAM, reuse_port, error);
    if (fd < 0)
        return false;
    socket_reuse_port(fd, false);
    *error = phrase_format("out of memory");
    return adopt_into(set, &set->added, fd) != NULL;
}

static void set_transport(struct listener *listener, const struct bindings *bindings)
{
    listener->transport =
        bindings_of_socket(bindings, listener->udp != NULL, &listener->endpoint).transport;
    listener->configured = true;
    if (listener->udp)
        udp_use_bindings(listener->udp, bindings);
}

bool listener_set_prepare(struct listener_set *set, const struct listener_settings *wanted,
                          size_t count, struct phrase *error)
{
    struct listener *listener;

    set->prepared_bindings = bindings_new(wanted, count);
    if (!set->prepared_bindings) {
        *error = phrase_format("out of memory");
        return false;
    }
    TAILQ_FOREACH(listener, &set->list, link)
        listener->wanted = false;
    for (size_t i = 0; i < count; i++) {
        if (!transport_is_serial(wanted[i].transport) && !find_or_bind(set, &wanted[i], error))
            return false;
    }
    return true;
}

void listener_set_finish(struct listener_set *set, bool succeeded)
{
    struct listener *listener = TAILQ_FIRST(&set->list);

    for (struct listener *next; listener; listener = next) {
        next = TAILQ_NEXT(listener, link);
        if (!listener->from_unit)
            socket_reuse_port(listener->fd, false);
        if (succeeded && !listener->wanted && !listener->from_unit) {
            TAILQ_REMOVE(&set->list, listener, link);
            if (listener->configured && listener->transport != TRANSPORT_TLS && !listener->udp)
                listener_drain(listener);
            listener_free(listener);
        }
    }
    if (!succeeded) {
        free_all(&set->added);
        bindings_freep(&set->prepared_bindings);
        return;
    }

    bindings_freep(&set->bindings);
    set->bindings = TAKE(set->prepared_bindings);
    TAILQ_CONCAT(&set->list, &set->added, link);
    TAILQ_FOREACH(listener, &set->list, link)
        set_transport(listener, set->bindings);
}

void listener_set_reconfigure(struct listener_set *set)
{
    const struct listener *listener;

    TAILQ_FOREACH(listener, &set->list, link) {
        if (listener->udp)
            udp_reconfigure(listener->udp);
    }
}

int listener_set_find_index(const struct listener_set *set, const struct listener *listener)
{
    const struct endpoint *bound = &listener->endpoint;
    struct binding binding = bindings_find(set->bindings, listener->udp != NULL, bound, bound);

    return endpoint_equals(&binding.endpoint, bound) ? binding.listen_index : NO_LISTENER;
}

const struct listener *listener_set_find_stream(const struct listener_set *set,
                                                const struct endpoint *local)
{
    const struct listener *listener;

    TAILQ_FOREACH(listener, &set->list, link) {
        if (!listener->udp && endpoint_overlaps(&listener->endpoint, local))
            break;
    }
    return listener;
}
