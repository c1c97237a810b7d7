#include "upstream/upstreams.h"

#include <errno.h>
#include <sys/param.h>

#include "map/write/expiry.h"
#include "util/clock.h"

static const struct failure no_resources = { FAILURE_NO_CONNECTION, ENOMEM };

static struct link *link_of(const struct upstreams *upstreams, const struct remote *remote)
{
    return remote->upstream < upstreams->n_links ? upstreams->links[remote->upstream] : NULL;
}

static bool answer_now(struct gateway *gateway, const struct device *device,
                       struct transaction *transaction, usec_t now)
{
    struct link *link = link_of(CONTAINER_OF(gateway, struct upstreams, gateway), device->remote);

    if (!link)
        transaction->failure = no_resources;
    return !link || link_answer_now(link, transaction, device->remote->cache, now);
}

static void submit(struct gateway *gateway, const struct device *device,
                   struct pending_transaction *pending, usec_t now)
{
    struct upstreams *upstreams = CONTAINER_OF(gateway, struct upstreams, gateway);
    struct link *link = link_of(upstreams, device->remote);

    pending->device = device;
    pending->cache = device->remote->cache;
    if (link)
        link_submit(link, pending, now);
    else
        link_context_fail(&upstreams->context, pending, no_resources);
}

/* Exception 0B is another gateway's, which has sent the write on and heard nothing. */
static bool is_refused(const struct transaction *write)
{
    return write->failure.kind == FAILURE_EXCEPTION &&
           write->failure.detail != EXCEPTION_UNKNOWN_UNIT;
}

/* Whichever device a write came by, it reaches all that poll the same unit. */
static void mirror_sent_write(struct upstreams *upstreams, const struct link *link,
                              const struct pending_transaction *pending)
{
    const struct transaction *write = &pending->transaction;
    struct origin origin = pending->origin;
    struct request request;

    if (upstreams->n_pollers == 0 || is_refused(write) ||
        request_parse(&request, write->request.bytes, write->request.size).kind ||
        request.write.count == 0)
        return;

    origin.time = clock_now();
    map_expire(upstreams->map, origin.time);
    for (size_t i = 0; i < upstreams->n_pollers; i++) {
        struct poller *poller = upstreams->pollers[i];
        const struct remote *remote = poller->device->remote;

        if (link_of(upstreams, remote) != link || !remote_gets(remote, write->unit))
            continue;
        if (transaction_is_confirmed(write))
            poller_note_write(poller, &request, &origin);
        else
            poller_note_doubtful_write(poller, &request, origin.time);
    }
    map_recompute(upstreams->map, origin.time);
}

static void on_end(struct link_context *context, const struct link *link,
                   const struct pending_transaction *pending)
{
    struct upstreams *upstreams = CONTAINER_OF(context, struct upstreams, context);

    mirror_sent_write(upstreams, link, pending);
    if (pending->origin.kind != ORIGIN_MODBUS && pending->device)
        dispatcher_trace_own(upstreams->dispatcher, pending->device, &pending->transaction,
                             clock_now());
}

static void on_delivery(evutil_socket_t fd, short events, void *context)
{
    link_context_deliver(context);
}

struct upstreams *upstreams_new(struct event_base *base, struct dispatcher *dispatcher)
{
    CLEANUP(upstreams_freep) struct upstreams *upstreams = malloc(sizeof(*upstreams));

    if (!upstreams)
        return NULL;
    *upstreams = (struct upstreams){
        .gateway = { .answer_now = answer_now, .submit = submit },
        .context = { .base = base,
                     .worker = worker_new(base, WORKER_PRIORITY_NORMAL),
                     .log_limiter = dispatcher->log_limiter,
                     .on_end = on_end,
                     .delivery = evtimer_new(base, on_delivery, &upstreams->context) },
        .dispatcher = dispatcher,
    };
    transaction_queue_init(&upstreams->context.finished);
    return upstreams->context.worker && upstreams->context.delivery ? TAKE(upstreams) : NULL;
}

static void drop_pollers(struct upstreams *upstreams)
{
    for (; upstreams->n_pollers > 0; upstreams->n_pollers--)
        poller_free(upstreams->pollers[upstreams->n_pollers - 1]);
    freep(&upstreams->pollers);
}

static void drop_links(struct upstreams *upstreams)
{
    for (; upstreams->n_links > 0; upstreams->n_links--)
        link_freep(&upstreams->links[upstreams->n_links - 1]);
    freep(&upstreams->links);
}

void upstreams_free(struct upstreams *upstreams)
{
    drop_pollers(upstreams);
    drop_links(upstreams);
    worker_freep(&upstreams->context.worker);
    event_freep(&upstreams->context.delivery);
    free(upstreams);
}

usec_t upstreams_quiet_until(const struct upstreams *upstreams)
{
    usec_t until = upstreams->context.rtu_quiet_until;

    for (size_t i = 0; i < upstreams->n_links; i++) {
        if (upstreams->links[i])
            until = MAX(until, link_quiet_until(upstreams->links[i]));
    }
    return until;
}

static struct link *take_link(struct upstreams *upstreams, const struct upstream_settings *settings)
{
    for (size_t i = 0; i < upstreams->n_links; i++) {
        if (upstreams->links[i] && upstreams_share_link(&upstreams->links[i]->settings, settings))
            return TAKE(upstreams->links[i]);
    }
    return NULL;
}

/* The old links are closed before any new one connects. */
static bool follow_links(struct upstreams *upstreams, const struct upstream_settings *settings,
                         size_t count)
{
    struct link **links = calloc(count + 1, sizeof(void *));
    bool has_all = links != NULL;

    for (size_t i = 0; links && i < count; i++)
        links[i] = take_link(upstreams, &settings[i]);
    upstreams->context.rtu_quiet_until = upstreams_quiet_until(upstreams);
    drop_links(upstreams);
    upstreams->links = links;
    upstreams->n_links = links ? count : 0;

    for (size_t i = 0; i < upstreams->n_links; i++) {
        if (links[i])
            link_reconfigure(links[i], &settings[i]);
        else
            links[i] = link_new(&upstreams->context, &settings[i]);
        has_all &= links[i] != NULL;
    }
    return has_all;
}

static bool start_pollers(struct upstreams *upstreams)
{
    struct map *map = upstreams->map;

    upstreams->pollers = calloc(map->n_devices + 1, sizeof(void *));
    for (size_t i = 0; upstreams->pollers && i < map->n_devices; i++) {
        if (!map->devices[i]->remote || device_forwards(map->devices[i]))
            continue;

        struct poller *poller = poller_new(upstreams->context.base, map, map->devices[i],
                                           upstreams->context.log_limiter);
        if (!poller)
            return false;
        upstreams->pollers[upstreams->n_pollers++] = poller;
    }
    return upstreams->pollers != NULL;
}

void upstreams_follow(struct upstreams *upstreams, struct map *map,
                      const struct upstream_settings *settings, size_t count)
{
    drop_pollers(upstreams);
    upstreams->map = map;
    map->gateway = &upstreams->gateway;
    if (!follow_links(upstreams, settings, count))
        log_error("some upstreams have no link: out of memory or file descriptors");
    if (!start_pollers(upstreams))
        log_error("some devices are not polled: out of memory");
}

static bool is_any_busy(const struct upstreams *upstreams)
{
    for (size_t i = 0; i < upstreams->n_links; i++) {
        if (upstreams->links[i] && upstreams->links[i]->is_busy)
            return true;
    }
    return upstreams->context.finished.count > 0;
}

void upstreams_stop(struct upstreams *upstreams)
{
    usec_t due = clock_now() + USEC_PER_SECOND;

    upstreams->context.is_stopping = true;
    for (size_t i = 0; i < upstreams->n_pollers; i++)
        poller_stop(upstreams->pollers[i]);
    for (size_t i = 0; i < upstreams->n_links; i++) {
        if (upstreams->links[i])
            link_cut_short(upstreams->links[i], due);
    }
    while (is_any_busy(upstreams) && clock_now() < due + USEC_PER_SECOND &&
           event_base_loop(upstreams->context.base, EVLOOP_ONCE) == 0)
        continue;

    /* The API writes a reply in the turn after it has made it. */
    if (upstreams->n_links > 0)
        event_base_loop(upstreams->context.base, EVLOOP_ONCE | EVLOOP_NONBLOCK);
}
