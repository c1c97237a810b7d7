#include "net/udp/loop_guard.h"

#include "protocol/function.h"
#include "protocol/reply.h"

#define FNV_OFFSET_BASIS UINT64_C(0xCBF29CE484222325)
#define FNV_PRIME UINT64_C(0x100000001B3)

enum {
    QUICK_USEC = 5000,              /* shorter than a client's cycle */
    QUICK_FROM_SERVER_USEC = 50000, /* few clients send from a server's port */
};

static uint64_t hash_add(uint64_t hash, const void *data, size_t size)
{
    for (const uint8_t *byte = data; size > 0; size--)
        hash = (hash ^ *byte++) * FNV_PRIME;
    return hash;
}

/* A hash of what stays the same in each round, or 0 if the request can't be anybody's reply. */
static uint64_t make_key(const struct endpoint *peer, const struct frame *request)
{
    const struct function *function = function_find(request->pdu[0]);

    if (!function || reply_check(request->pdu, request->pdu_size).kind)
        return 0;

    struct in6_addr host = endpoint_host(peer);
    uint16_t numbers[] = { endpoint_port(peer), request->transaction, request->unit };
    uint64_t key = hash_add(FNV_OFFSET_BASIS, &host, sizeof(host));

    key = hash_add(key, numbers, sizeof(numbers));
    return hash_add(key, request->pdu, layout_echoes(function->layout) ? request->pdu_size : 1);
}

bool loop_guard_admits(struct loop_guard *guard, const struct endpoint *peer,
                       const struct frame *request, usec_t now)
{
    uint64_t key = make_key(peer, request);
    struct loop_suspect *suspect = &guard->suspects[key % LOOP_GUARD_SLOTS];

    if (key == 0 || suspect->key != key)
        return true;
    if (now < suspect->quick_until)
        return suspect->n_rounds++ < LOOP_ROUNDS_MAX;

    /* What comes a while after a drop is a client's retry, since a server never retries. */
    if (suspect->n_rounds > LOOP_ROUNDS_MAX)
        suspect->n_rounds = 0;
    else if (suspect->n_rounds > 0)
        suspect->n_rounds--;
    return true;
}

void loop_guard_note_reply(struct loop_guard *guard, const struct endpoint *peer,
                           const struct frame *request, usec_t now)
{
    uint64_t key = make_key(peer, request);
    struct loop_suspect *suspect = &guard->suspects[key % LOOP_GUARD_SLOTS];
    uint16_t port = endpoint_port(peer);
    bool is_from_server = port < IPPORT_RESERVED || port == guard->own_port;

    /* Two loops that took turns in one slot would both go uncounted. */
    if (key == 0 || (suspect->key != key && now < suspect->quick_until))
        return;
    if (suspect->key != key)
        *suspect = (struct loop_suspect){ .key = key };
    suspect->quick_until = now + (is_from_server ? QUICK_FROM_SERVER_USEC : QUICK_USEC);
}
