#include "net/bindings.h"

struct bindings *bindings_new(const struct listener_settings *entries, size_t count)
{
    struct bindings *bindings = calloc(1, sizeof(*bindings) + count * sizeof(struct binding));

    for (size_t i = 0; bindings && i < count; i++) {
        const struct listener_settings *entry = &entries[i];

        if (!transport_is_serial(entry->transport))
            bindings->list[bindings->count++] = (struct binding){
                .endpoint = entry->endpoint,
                .transport = entry->transport,
                .listen_index = entry->name ? (int)i : NO_LISTENER,
                .tls = entry->tls ? tls_context_ref(entry->tls) : NULL,
            };
    }
    return bindings;
}

void bindings_free(struct bindings *bindings)
{
    for (size_t i = 0; i < bindings->count; i++)
        tls_context_unrefp(&bindings->list[i].tls);
    free(bindings);
}

static const struct binding *find_overlapping(const struct bindings *bindings, bool is_udp,
                                              const struct endpoint *endpoint)
{
    const struct binding *found = NULL;

    for (size_t i = 0; i < bindings->count; i++) {
        const struct binding *binding = &bindings->list[i];

        if ((binding->transport == TRANSPORT_UDP) == is_udp &&
            endpoint_overlaps(&binding->endpoint, endpoint) && (!found || binding->tls))
            found = binding;
    }
    return found;
}

struct binding bindings_of_socket(const struct bindings *bindings, bool is_udp,
                                  const struct endpoint *bound)
{
    const struct binding *entry = find_overlapping(bindings, is_udp, bound);
    enum transport plain = is_udp ? TRANSPORT_UDP : TRANSPORT_TCP;

    return (struct binding){
        .endpoint = *bound,
        .transport = entry ? entry->transport : plain,
        .listen_index = NO_LISTENER,
        .tls = entry ? entry->tls : NULL,
    };
}

struct binding bindings_find(const struct bindings *bindings, bool is_udp,
                             const struct endpoint *bound, const struct endpoint *local)
{
    const struct binding *entry = find_overlapping(bindings, is_udp, local);

    return entry ? *entry : bindings_of_socket(bindings, is_udp, bound);
}
