#include "net/udp/udp.h"

#include <sys/param.h>

#include "dispatch/deferred.h"
#include "net/log_events.h"
#include "net/socket.h"
#include "net/udp/datagram.h"
#include "net/udp/loop_guard.h"
#include "protocol/mbap.h"
#include "protocol/request.h"
#include "util/clock.h"

#define REMEMBERED_USEC (60 * USEC_PER_SECOND)

enum {
    DATAGRAMS_PER_TURN = 16,
    CLIENTS_MAX = 64, /* they are remembered only to be listed, so any may be forgotten */
    QUEUED_MAX = 256, /* deferred requests, and those behind them; more are dropped */
    /* Of those for remote devices, so that a hung one leaves room for others. */
    REMOTE_QUEUED_MAX = QUEUED_MAX * 3 / 4,
    REMOTE_QUEUED_MAX_EACH = 32,
};

struct queued_request {
    TAILQ_ENTRY(queued_request) link;
    struct udp *udp;
    struct return_path path;
    struct client client;
    struct deferred *deferred;
};

struct recent_client {
    struct client client;
    struct return_path path;
};

struct udp {
    struct dispatcher *dispatcher;
    int fd;
    struct endpoint bound;
    const struct bindings *bindings;
    struct recent_client clients[CLIENTS_MAX];
    struct loop_guard loop_guard;
    TAILQ_HEAD(, queued_request) queue; /* of each sender, only the first has been started */
    size_t n_queued;
};

static int find_listener(const struct udp *udp, const struct return_path *path)
{
    struct endpoint local = datagram_destination(path, &udp->bound);

    return bindings_find(udp->bindings, true, &udp->bound, &local).listen_index;
}

/* A sender that reaches two listeners is two clients, with the rights of each. */
static struct client *find_client(struct udp *udp, const struct client *sender,
                                  const struct return_path *path)
{
    struct recent_client *oldest = udp->clients;

    for (struct recent_client *recent = udp->clients; recent < udp->clients + CLIENTS_MAX;
         recent++) {
        struct client *client = &recent->client;

        if (client->last_request > 0 && client->listen_index == sender->listen_index &&
            endpoint_equals(&client->address, &sender->address))
            return client;
        oldest = client->last_request < oldest->client.last_request ? recent : oldest;
    }
    *oldest = (struct recent_client){ .client = *sender, .path = *path };
    return &oldest->client;
}

/* Returns NULL, or the backend that it has to wait for. */
static const struct backend *answer(struct udp *udp, const struct client *sender,
                                    const struct frame *frame, const struct return_path *path,
                                    const struct outcome *outcome)
{
    uint8_t reply[MBAP_FRAME_SIZE_MAX];
    struct client *client = find_client(udp, sender, path);

    client->waiting_since = sender->waiting_since;

    struct dispatch_result result =
        dispatch_request(udp->dispatcher, client, frame, clock_now(), outcome, reply);
    if (result.reply_size > 0) {
        datagram_send(udp->fd, reply, result.reply_size, path);
        loop_guard_note_reply(&udp->loop_guard, &path->peer, frame, clock_now());
    }
    return result.backend;
}

static void queued_request_free(struct queued_request *queued)
{
    TAILQ_REMOVE(&queued->udp->queue, queued, link);
    queued->udp->n_queued--;
    deferred_freep(&queued->deferred);
    free(queued);
}

static struct queued_request *first_queued(const struct udp *udp, const struct endpoint *sender)
{
    struct queued_request *queued;

    TAILQ_FOREACH(queued, &udp->queue, link) {
        if (endpoint_equals(&queued->client.address, sender))
            break;
    }
    return queued;
}

static const char queue_is_full[] = "too many requests are waiting";

static void log_dropped(const struct udp *udp, const struct client *sender, const char *reason)
{
    log_limiter_log(udp->dispatcher->log_limiter, &log_event_no_resources, &sender->address,
                    "dropped a datagram: %s", reason);
}

static void on_outcome(void *context, const struct outcome *outcome);

static struct deferred *deferred_for(struct queued_request *queued, const struct frame *frame,
                                     const struct backend *backend)
{
    return deferred_new(&(struct deferred_request){
        .dispatcher = queued->udp->dispatcher,
        .backend = backend,
        .client = &queued->client,
        .frame = *frame,
        .input_size = frame->size,
        .on_outcome = on_outcome,
        .context = queued,
    });
}

/* Returns false if it has been deferred again. */
static bool answer_queued(struct queued_request *queued, const struct outcome *outcome)
{
    CLEANUP(deferred_freep) struct deferred *deferred = TAKE(queued->deferred);
    const struct frame *frame = &deferred->request.frame;
    const struct backend *backend = NULL;

    if (queued->client.grant.admitted)
        backend = answer(queued->udp, &queued->client, frame, &queued->path, outcome);
    if (!backend)
        return true;

    queued->deferred = deferred_for(queued, frame, backend);
    if (queued->deferred)
        deferred_start(queued->deferred, clock_now());
    else
        log_dropped(queued->udp, &queued->client, queue_is_full);
    return !queued->deferred;
}

/* Goes on with the sender's later requests, up to the next that has to wait. */
static void on_outcome(void *context, const struct outcome *outcome)
{
    struct queued_request *queued = context;
    struct udp *udp = queued->udp;
    struct endpoint sender = queued->client.address;

    while (queued && answer_queued(queued, TAKE(outcome))) {
        queued_request_free(queued);
        queued = first_queued(udp, &sender);

        /* A read that passed the queue, only to be deferred itself, has been dispatched already. */
        if (queued && queued->deferred->request.backend != &retry_backend) {
            deferred_start(queued->deferred, clock_now());
            return;
        }
    }
}

static void defer(struct udp *udp, const struct client *sender, const struct frame *frame,
                  const struct return_path *path, const struct backend *backend)
{
    CLEANUP(freep)
    struct queued_request *queued = udp->n_queued < QUEUED_MAX ? malloc(sizeof(*queued)) : NULL;

    if (queued) {
        *queued = (struct queued_request){ .udp = udp, .path = *path, .client = *sender };
        queued->deferred = deferred_for(queued, frame, backend);
    }
    if (!queued || !queued->deferred) {
        log_dropped(udp, sender, queue_is_full);
        return;
    }
    if (!first_queued(udp, &sender->address))
        deferred_start(queued->deferred, clock_now());
    TAILQ_INSERT_TAIL(&udp->queue, queued, link);
    udp->n_queued++;
    queued = NULL;
}

/* A remote device's requests keep their order, or a read might get what its sender has overwritten.
 */
static bool must_queue(const struct udp *udp, const struct client *sender,
                       const struct frame *frame)
{
    const struct queued_request *first = first_queued(udp, &sender->address);
    const struct device *device = client_units(sender, udp->dispatcher->map)[frame->unit];

    return first &&
           (!first->deferred->request.backend->lets_reads_pass ||
            (device && device_forwards(device)) || request_is_write(frame->pdu, frame->pdu_size));
}

static bool is_for_remote(const struct udp *udp, const struct client *sender,
                          const struct frame *frame)
{
    const struct device *device = client_units(sender, udp->dispatcher->map)[frame->unit];

    return device && device->remote;
}

/* Returns why a request for a remote device is not to be queued, or NULL. */
static const char *check_remote_queue(const struct udp *udp, const struct client *sender,
                                      const struct frame *frame)
{
    const struct queued_request *queued;
    size_t n_own = 0;

    TAILQ_FOREACH(queued, &udp->queue, link) {
        if (!endpoint_equals(&queued->client.address, &sender->address))
            continue;

        const struct frame *waiting = &queued->deferred->request.frame;
        if (waiting->size == frame->size && memcmp(waiting->bytes, frame->bytes, frame->size) == 0)
            return "it repeats one that is waiting for an upstream";
        n_own++;
    }
    return n_own >= REMOTE_QUEUED_MAX_EACH || udp->n_queued >= REMOTE_QUEUED_MAX
               ? "too many requests are waiting for an upstream"
               : NULL;
}

/* Answering an exception would let one forged datagram set two servers talking for ever. */
static const char *find_problem(const uint8_t *bytes, size_t size, const struct return_path *path,
                                struct frame *frame)
{
    if (path->was_for_many)
        return "it was sent to a broadcast or multicast address";
    if (size > MBAP_FRAME_SIZE_MAX || mbap_parse(bytes, size, frame) != MBAP_COMPLETE ||
        frame->size != size)
        return "it is not exactly one Modbus TCP frame";
    return frame->pdu[0] & EXCEPTION_FLAG ? "it is an exception, and no request" : NULL;
}

static void handle_datagram(struct udp *udp, const uint8_t *bytes, size_t size,
                            const struct return_path *path)
{
    struct client sender = { .address = path->peer,
                             .transport = TRANSPORT_UDP,
                             .listen_index = find_listener(udp, path),
                             .connected = clock_now(),
                             .waiting_since = path->arrived };
    struct log_limiter *log_limiter = udp->dispatcher->log_limiter;
    struct frame frame = { 0 };

    client_apply_rules(&sender, udp->dispatcher->map);
    if (!sender.grant.admitted) {
        udp->dispatcher->totals.denied_datagrams++;
        log_limiter_log(log_limiter, &log_event_denied, &sender.address,
                        "dropped a datagram: no access rule lets this address in");
        return;
    }

    const char *problem = find_problem(bytes, size, path, &frame);
    if (!problem && !loop_guard_admits(&udp->loop_guard, &path->peer, &frame, sender.connected))
        problem =
            "our replies keep coming back as requests, so the sender seems to be a server too";
    if (problem) {
        log_limiter_log(log_limiter, &log_event_not_modbus, &sender.address,
                        "dropped a datagram: %s", problem);
        dispatcher_trace(udp->dispatcher, &sender, EXCHANGE_STRAY, bytes,
                         MIN(size, MBAP_FRAME_SIZE_MAX), sender.connected);
        return;
    }

    const struct backend *backend = must_queue(udp, &sender, &frame)
                                        ? &retry_backend
                                        : answer(udp, &sender, &frame, path, NULL);
    problem = backend && is_for_remote(udp, &sender, &frame)
                  ? check_remote_queue(udp, &sender, &frame)
                  : NULL;
    if (problem)
        log_dropped(udp, &sender, problem);
    else if (backend)
        defer(udp, &sender, &frame, path, backend);
}

void udp_serve(struct udp *udp)
{
    uint8_t bytes[MBAP_FRAME_SIZE_MAX];
    struct return_path path;
    ssize_t size;

    for (int i = 0; i < DATAGRAMS_PER_TURN &&
                    (size = datagram_receive(udp->fd, bytes, sizeof(bytes), &path)) >= 0;
         i++)
        handle_datagram(udp, bytes, (size_t)size, &path);
}

void udp_use_bindings(struct udp *udp, const struct bindings *bindings)
{
    udp->bindings = bindings;
}

void udp_reconfigure(struct udp *udp)
{
    struct queued_request *queued;

    for (struct recent_client *recent = udp->clients; recent < udp->clients + CLIENTS_MAX; recent++)
        client_reconfigure(&recent->client, udp->dispatcher->map,
                           find_listener(udp, &recent->path));
    TAILQ_FOREACH(queued, &udp->queue, link)
        client_reconfigure(&queued->client, udp->dispatcher->map,
                           find_listener(udp, &queued->path));
}

void udp_visit_clients(const struct udp *udp, client_visitor *visit, void *context)
{
    usec_t now = clock_now();

    for (const struct recent_client *recent = udp->clients; recent < udp->clients + CLIENTS_MAX;
         recent++) {
        if (recent->client.last_request > 0 && now - recent->client.last_request < REMEMBERED_USEC)
            visit(context, &recent->client);
    }
}

struct udp *udp_new(struct dispatcher *dispatcher, int fd)
{
    struct udp *udp = calloc(1, sizeof(*udp));

    if (udp) {
        TAILQ_INIT(&udp->queue);
        udp->dispatcher = dispatcher;
        udp->fd = fd;
        udp->bound = socket_local_endpoint(fd);
        udp->loop_guard.own_port = endpoint_port(&udp->bound);
        datagram_prepare(fd);
    }
    return udp;
}

void udp_free(struct udp *udp)
{
    for (struct queued_request *queued = TAILQ_FIRST(&udp->queue), *next; queued; queued = next) {
        next = TAILQ_NEXT(queued, link);
        queued_request_free(queued);
    }
    free(udp);
}
