#include "daemon/loop.h"

#include <linux/sched.h>
#include <sys/syscall.h>

#include "util/clock.h"

enum {
    SHORTEST_SLICE_NSEC = 100000
};

/* The kernel's struct sched_attr, whose header clashes with the C library's. */
struct scheduling {
    uint32_t size;
    uint32_t policy;
    uint64_t flags;
    int32_t nice;
    uint32_t priority;
    uint64_t runtime;
    uint64_t deadline;
    uint64_t period;
};

/*
 * Since Linux 6.12, a thread with a shorter slice takes the core as it wakes, where it might have
 * waited for the next tick even behind a lower priority. Its share is no larger. Older kernels
 * ignore this.
 */
static void ask_for_short_slices(void)
{
    struct scheduling scheduling = { 0 };

    if (syscall(SYS_sched_getattr, 0, &scheduling, sizeof(scheduling), 0) < 0 ||
        scheduling.policy != SCHED_NORMAL)
        return;
    scheduling.runtime = SHORTEST_SLICE_NSEC;
    scheduling.flags |= SCHED_FLAG_RESET_ON_FORK; /* not for the other threads */
    syscall(SYS_sched_setattr, 0, &scheduling, 0);
}

/* For `busy_poll` after each request the loop doesn't sleep, so the next need not wake it. */
bool loop_run(struct daemon *daemon)
{
    const struct counts *counts = &daemon->server->dispatcher.counts;
    usec_t last_request = 0;
    bool polling = false;

    ask_for_short_slices();
    while (!event_base_got_break(daemon->base)) {
        uint64_t n_requests = counts->requests;

        if (event_base_loop(daemon->base, EVLOOP_ONCE | (polling ? EVLOOP_NONBLOCK : 0)) != 0)
            return false;

        usec_t span = daemon->config->busy_poll;
        if (span > 0 && counts->requests != n_requests)
            last_request = clock_now();
        polling = span > 0 && clock_now() - last_request < span;
    }
    return true;
}
