/*
 * Preloaded into the daemon, this counts down the two numbers in the file that FAIL_ALLOCATION
 * names: allocations to pass, and then to fail. Those of libconfig, which checks none, all pass.
 */
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <link.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

static struct {
    atomic_int to_pass;
    atomic_int to_fail;
} * countdown;

/* As when strdup() calls malloc(). Any other model of thread-local storage may itself allocate. */
static _Thread_local bool is_nested __attribute__((tls_model("initial-exec")));

__attribute__((constructor)) static void map_countdown(void)
{
    const char *path = getenv("FAIL_ALLOCATION");

    if (path)
        countdown = mmap(NULL, sizeof(*countdown), PROT_READ | PROT_WRITE, MAP_SHARED,
                         open(path, O_RDWR), 0);
}

static bool fails(void *caller)
{
    struct dl_find_object place;

    if (is_nested || !countdown || countdown->to_fail <= 0 ||
        (_dl_find_object(caller, &place) == 0 &&
         strstr(place.dlfo_link_map->l_name, "libconfig")) ||
        countdown->to_pass-- > 0)
        return false;
    countdown->to_fail--;
    errno = ENOMEM;
    return true;
}

#define WRAPPED(type, name, parameters, arguments, may_fail)                                       \
    type name parameters                                                                           \
    {                                                                                              \
        static __typeof__(name) *real;                                                             \
                                                                                                   \
        if (!real)                                                                                 \
            memcpy(&real, &(void *){ dlsym(RTLD_NEXT, #name) }, sizeof(real));                     \
        if ((may_fail) && fails(__builtin_return_address(0)))                                      \
            return 0;                                                                              \
                                                                                                   \
        bool was_nested = is_nested;                                                               \
        is_nested = true;                                                                          \
        type result = real arguments;                                                              \
        is_nested = was_nested;                                                                    \
        return result;                                                                             \
    }
#define FAILING(type, name, parameters, arguments) WRAPPED(type, name, parameters, arguments, true)

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): libc's names are reserved */
FAILING(void *, malloc, (size_t size), (size))
FAILING(void *, calloc, (size_t count, size_t size), (count, size))
FAILING(void *, realloc, (void *old, size_t size), (old, size))
FAILING(void *, reallocarray, (void *old, size_t count, size_t size), (old, count, size))
FAILING(char *, strdup, (const char *text), (text))
FAILING(char *, strndup, (const char *text, size_t size), (text, size))

/* ASan calls this as a thread starts, and aborts if the allocations in it fail. */
WRAPPED(int, pthread_getattr_np, (pthread_t thread, pthread_attr_t *attributes),
        (thread, attributes), false)
/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */

/* Debian's libconfig calls strdup() by this name. */
char *__strdup(const char *text); /* NOLINT(bugprone-reserved-identifier,cert-*) */
FAILING(char *, __strdup, (const char *text), (text))
