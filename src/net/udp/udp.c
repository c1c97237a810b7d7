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
    PEERS_MAX = 64,    /* they are remembered only to be listed, so any may be forgotten */
    WAITING_MAX = 256, /* deferred requests, and writes behind them; more are dropped */
};

struct waiting {
    TAILQ_ENTRY(waiting) link;
    struct udp *udp;
    struct return_path path;
    struct client client;
    struct deferred *deferred;
};

struct peer {
    struct client client;
    struct return_path path;
};

struct udp {
    struct dispatcher *dispatcher;
    int fd;
    struct endpoint bound;
    const struct bindings *bindings;
    struct peer peers[PEERS_MAX];
    struct loop_guard loop_guard;
    TAILQ_HEAD(, waiting) waiting; /* of each sender, only the first has been started */
    size_t n_waiting;
};

static int find_listener(const struct udp *udp, const struct return_path *path)
{
    struct endpoint local = datagram_destination(path, &udp->bound);

    return bindings_find(udp->bindings, true, &udp->bound, &local).listener;
}

/* A sender that reaches two listeners is two peers, with the rights of each. */
static struct client *find_peer(struct udp *udp, const struct client *sender,
                                const struct return_path *path)
{
    struct peer *oldest = udp->peers;

    for (struct peer *peer = udp->peers; peer < udp->peers + PEERS_MAX; peer++) {
        struct client *client = &peer->client;

        if (client->last_request > 0 && client->listener == sender->listener &&
            endpoint_equals(&client->address, &sender->address))
            return client;
        oldest = client->last_request < oldest->client.last_request ? peer : oldest;
    }
    *oldest = (struct peer){ .client = *sender, .path = *path };
    return &oldest->client;
}

/* Returns NULL, or the backend that it has to wait for. */
static const struct backend *answer(struct udp *udp, const struct client *sender,
                                    const struct frame *frame, const struct return_path *path,
                                    const struct outcome *outcome)
{
    uint8_t reply[MBAP_FRAME_SIZE_MAX];
    struct client *peer = find_peer(udp, sender, path);

    peer->waiting_since = sender->waiting_since;

    struct dispatch_result result =
        dispatch_request(udp->dispatcher, peer, frame, clock_now(), outcome, reply);
    if (result.reply_size > 0) {
        datagram_send(udp->fd, reply, result.reply_size, path);
        loop_guard_note_reply(&udp->loop_guard, &path->peer, frame, clock_now());
    }
    return result.backend;
}

static void waiting_free(struct waiting *waiting)
{
    TAILQ_REMOVE(&waiting->udp->waiting, waiting, link);
    waiting->udp->n_waiting--;
    deferred_freep(&waiting->deferred);
    free(waiting);
}

static struct waiting *first_waiting(const struct udp *udp, const struct endpoint *sender)
{
    struct waiting *waiting;

    TAILQ_FOREACH(waiting, &udp->waiting, link) {
        if (endpoint_equals(&waiting->client.address, sender))
            break;
    }
    return waiting;
}

static void log_dropped(const struct udp *udp, const struct client *sender)
{
    log_limiter_log(udp->dispatcher->log_limiter, &log_event_no_resources, &sender->address,
                    "dropped a datagram: too many writes are waiting for the disk");
}

static void on_outcome(void *context, const struct outcome *outcome);

static struct deferred *deferred_for(struct waiting *waiting, const struct frame *frame,
                                     const struct backend *backend)
{
    return deferred_new(&(struct deferred_request){
        .dispatcher = waiting->udp->dispatcher,
        .backend = backend,
        .client = &waiting->client,
        .frame = *frame,
        .input_size = frame->size,
        .on_outcome = on_outcome,
        .context = waiting,
    });
}

/* Returns false if it has been deferred again. */
static bool answer_waiting(struct waiting *waiting, const struct outcome *outcome)
{
    CLEANUP(deferred_freep) struct deferred *deferred = TAKE(waiting->deferred);
    const struct frame *frame = &deferred->request.frame;
    const struct backend *backend = NULL;

    if (waiting->client.grant.admitted)
        backend = answer(waiting->udp, &waiting->client, frame, &waiting->path, outcome);
    if (!backend)
        return true;

    waiting->deferred = deferred_for(waiting, frame, backend);
    if (waiting->deferred)
        deferred_start(waiting->deferred, clock_now());
    else
        log_dropped(waiting->udp, &waiting->client);
    return !waiting->deferred;
}

/* Goes on with the sender's later requests, up to the next that has to wait. */
static void on_outcome(void *context, const struct outcome *outcome)
{
    struct waiting *waiting = context;
    struct udp *udp = waiting->udp;
    struct endpoint sender = waiting->client.address;

    while (waiting && answer_waiting(waiting, TAKE(outcome))) {
        waiting_free(waiting);
        waiting = first_waiting(udp, &sender);
    }
}

static void defer(struct udp *udp, const struct client *sender, const struct frame *frame,
                  const struct return_path *path, const struct backend *backend)
{
    CLEANUP(freep)
    struct waiting *waiting = udp->n_waiting < WAITING_MAX ? malloc(sizeof(*waiting)) : NULL;

    if (waiting) {
        *waiting = (struct waiting){ .udp = udp, .path = *path, .client = *sender };
        waiting->deferred = deferred_for(waiting, frame, backend);
    }
    if (!waiting || !waiting->deferred) {
        log_dropped(udp, sender);
        return;
    }
    if (!first_waiting(udp, &sender->address))
        deferred_start(waiting->deferred, clock_now());
    TAILQ_INSERT_TAIL(&udp->waiting, waiting, link);
    udp->n_waiting++;
    waiting = NULL;
}

/* A datagram has its own transaction id, so a read may overtake. Writes keep their order. */
static bool must_queue(const struct udp *udp, const struct endpoint *sender,
                       const struct frame *frame)
{
    return first_waiting(udp, sender) && request_is_write(frame->pdu, frame->pdu_size);
}

/* Answering an exception would let one forged datagram set two servers talking for ever. */
static const char *find_fault(const uint8_t *bytes, size_t size, const struct return_path *path,
                              struct frame *frame)
{
    if (path->was_for_many)
        return "it was sent to a broadcast or multicast address";
    if (size > MBAP_FRAME_SIZE_MAX || mbap_parse(bytes, size, frame) != MBAP_COMPLETE ||
        frame->size != size)
        return "it is not exactly one Modbus TCP frame";
    return frame->pdu[0] & EXCEPTION_FLAG ? "it is an exception, and no request" : NULL;
}

static void take(struct udp *udp, const uint8_t *bytes, size_t size, const struct return_path *path)
{
    struct client sender = { .address = path->peer,
                             .transport = TRANSPORT_UDP,
                             .listener = find_listener(udp, path),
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

    const char *fault = find_fault(bytes, size, path, &frame);
    if (!fault && !loop_guard_admits(&udp->loop_guard, &path->peer, &frame, sender.connected))
        fault = "our replies keep coming back as requests, so the sender seems to be a server too";
    if (fault) {
        log_limiter_log(log_limiter, &log_event_not_modbus, &sender.address,
                        "dropped a datagram: %s", fault);
        dispatcher_trace(udp->dispatcher, &sender, EXCHANGE_STRAY, bytes,
                         MIN(size, MBAP_FRAME_SIZE_MAX), sender.connected);
        return;
    }

    const struct backend *backend = must_queue(udp, &sender.address, &frame)
                                        ? &no_backend
                                        : answer(udp, &sender, &frame, path, NULL);
    if (backend)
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
        take(udp, bytes, (size_t)size, &path);
}

void udp_use_bindings(struct udp *udp, const struct bindings *bindings)
{
    udp->bindings = bindings;
}

void udp_reconfigure(struct udp *udp)
{
    struct waiting *waiting;

    for (struct peer *peer = udp->peers; peer < udp->peers + PEERS_MAX; peer++)
        client_reconfigure(&peer->client, udp->dispatcher->map, find_listener(udp, &peer->path));
    TAILQ_FOREACH(waiting, &udp->waiting, link)
        client_reconfigure(&waiting->client, udp->dispatcher->map,
                           find_listener(udp, &waiting->path));
}

void udp_visit_clients(const struct udp *udp, client_visitor *visit, void *context)
{
    usec_t now = clock_now();

    for (const struct peer *peer = udp->peers; peer < udp->peers + PEERS_MAX; peer++) {
        if (peer->client.last_request > 0 && now - peer->client.last_request < REMEMBERED_USEC)
            visit(context, &peer->client);
    }
}

struct udp *udp_new(struct dispatcher *dispatcher, int fd)
{
    struct udp *udp = calloc(1, sizeof(*udp));

    if (udp) {
        TAILQ_INIT(&udp->waiting);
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
    for (struct waiting *waiting = TAILQ_FIRST(&udp->waiting), *next; waiting; waiting = next) {
        next = TAILQ_NEXT(waiting, link);
        waiting_free(waiting);
    }
    free(udp);
}
