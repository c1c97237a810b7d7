/*
 * Preloaded into the daemon, this stops the clock that ages go by. It shows the microseconds in the
 * file FAKE_CLOCK, which a test moves on as it likes.
 */
#include <fcntl.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

static _Atomic uint64_t *now;

__attribute__((constructor)) static void map_file(void)
{
    const char *path = getenv("FAKE_CLOCK");
    int fd = open(path ? path : "", O_RDONLY);

    now = mmap(NULL, sizeof(*now), PROT_READ, MAP_SHARED, fd, 0);
    if (now == MAP_FAILED)
        abort();
    close(fd);
}

/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name): libc's names are reserved */
int clock_gettime(clockid_t clock, struct timespec *time)
{
    if (clock != CLOCK_BOOTTIME || !now)
        return (int)syscall(SYS_clock_gettime, clock, time);

    uint64_t usec = *now;
    *time = (struct timespec){ .tv_sec = (time_t)(usec / 1000000),
                               .tv_nsec = (long)(usec % 1000000 * 1000) };
    return 0;
}
