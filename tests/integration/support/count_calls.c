/* Preloaded into the daemon, this counts some calls in the file that COUNT_CALLS names. */
#include <dlfcn.h>
#include <fcntl.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/mman.h>
#include <sys/socket.h>

enum {
    ALLOCATIONS,
    RECEIVES,
    SENDS,
    EPOLL_CHANGES,
    KIND_COUNT
};

static uint64_t before_start[KIND_COUNT];
static uint64_t *counts = before_start;

__attribute__((constructor)) static void map_counts(void)
{
    const char *path = getenv("COUNT_CALLS");

    if (path)
        counts = mmap(NULL, sizeof(before_start), PROT_READ | PROT_WRITE, MAP_SHARED,
                      open(path, O_RDWR), 0);
}

#define COUNTED(kind, type, name, parameters, arguments)                                           \
    type name parameters                                                                           \
    {                                                                                              \
        static __typeof__(name) *real;                                                             \
                                                                                                   \
        if (!real)                                                                                 \
            memcpy(&real, &(void *){ dlsym(RTLD_NEXT, #name) }, sizeof(real));                     \
        counts[kind]++;                                                                            \
        return real arguments;                                                                     \
    }

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): libc's names are reserved */
COUNTED(ALLOCATIONS, void *, malloc, (size_t size), (size))
COUNTED(ALLOCATIONS, void *, calloc, (size_t count, size_t size), (count, size))
COUNTED(ALLOCATIONS, void *, realloc, (void *old, size_t size), (old, size))
COUNTED(RECEIVES, ssize_t, recv, (int fd, void *data, size_t size, int flags),
        (fd, data, size, flags))
COUNTED(SENDS, ssize_t, send, (int fd, const void *data, size_t size, int flags),
        (fd, data, size, flags))
COUNTED(EPOLL_CHANGES, int, epoll_ctl,
        (int epoll, int operation, int fd, struct epoll_event *event),
        (epoll, operation, fd, event))
/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
