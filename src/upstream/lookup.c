#include "upstream/lookup.h"

#include <errno.h>
#include <netdb.h>

#include "util/worker.h"

/* The thread's own. */
struct query {
    struct phrase host;
    struct phrase port;
    int fd;
};

static void *look_up(void *context)
{
    CLEANUP(freep) struct query *query = context;
    struct host_addresses result = { 0 };
    struct addrinfo *found = NULL;

    result.error = getaddrinfo(
        query->host.text, query->port.text,
        &(struct addrinfo){ .ai_flags = AI_NUMERICSERV, .ai_socktype = SOCK_STREAM }, &found);
    for (const struct addrinfo *next = found; next && result.count < LOOKUP_ADDRESSES_MAX;
         next = next->ai_next) {
        if (next->ai_addrlen <= sizeof(struct sockaddr_in6))
            memcpy(&result.list[result.count++].v6, next->ai_addr, next->ai_addrlen);
    }
    if (found)
        freeaddrinfo(found);
    send(query->fd, &result, sizeof(result), MSG_NOSIGNAL);
    close(query->fd);
    return NULL;
}

int host_lookup_start(const char *host, uint16_t port)
{
    CLEANUP(freep) struct query *query = malloc(sizeof(*query));
    pthread_t thread;
    int fds[2];

    if (!query)
        return -ENOMEM;
    if (socketpair(AF_LOCAL, SOCK_SEQPACKET | SOCK_NONBLOCK | SOCK_CLOEXEC, 0, fds) < 0)
        return -errno;
    *query = (struct query){ phrase_format("%s", host), phrase_format("%u", port), fds[1] };

    int result = thread_start(&thread, look_up, query);
    if (result < 0) {
        close(fds[0]);
        close(fds[1]);
        return result;
    }
    query = NULL;
    pthread_detach(thread);
    return fds[0];
}

struct host_addresses host_lookup_finish(int fd)
{
    struct host_addresses result;

    if (recv(fd, &result, sizeof(result), 0) != (ssize_t)sizeof(result))
        return (struct host_addresses){ .error = EAI_SYSTEM };
    return result;
}
