#include "daemon/libevent_memory.h"

#include <event2/event.h>

#include "util/macros.h"

enum {
    RESERVE_SIZE = 1024 * 1024, /* never touched, and so not resident */
    SMALL_SIZE_MAX = 4096,      /* larger blocks are buffers, which libevent does check */
};

static void *reserve;

static void *reallocate(void *old, size_t size)
{
    void *block = realloc(old, size);

    if (!block && size > 0 && size <= SMALL_SIZE_MAX) {
        free(TAKE(reserve));
        return realloc(old, size);
    }
    if (!reserve)
        reserve = malloc(RESERVE_SIZE);
    return block;
}

static void *allocate(size_t size)
{
    return reallocate(NULL, size);
}

void libevent_memory_install(void)
{
    event_set_mem_functions(allocate, reallocate, free);
}
