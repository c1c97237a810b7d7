/* The tests are linked with --wrap, so that the project's own allocations come through here. */
#include "support.h"

static size_t countdown;

bool fail_allocation(size_t number)
{
    bool was_pending = countdown > 0;

    countdown = number;
    return was_pending;
}

#define FAILING(name, parameters, arguments)                                                       \
    void *real_##name parameters __asm__("__real_" #name);                                         \
    void *failing_##name parameters __asm__("__wrap_" #name);                                      \
                                                                                                   \
    void *failing_##name parameters                                                                \
    {                                                                                              \
        return countdown > 0 && --countdown == 0 ? NULL : real_##name arguments;                   \
    }

FAILING(malloc, (size_t size), (size))
FAILING(calloc, (size_t count, size_t size), (count, size))
FAILING(realloc, (void *old, size_t size), (old, size))
FAILING(tsearch, (const void *key, void **root, int (*compare)(const void *, const void *)),
        (key, root, compare))
