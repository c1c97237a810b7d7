#include "daemon/loop.h"

/* For `busy_poll` after each request it doesn't sleep, and so need not be woken for the next. */
bool loop_run(struct daemon *daemon)
{
    const struct counts *counts = &daemon->server->pool.desk.counts;
    usec_t awake_until = 0;

    while (!event_base_got_break(daemon->base)) {
        uint64_t n_requests = counts->requests;

        if (event_base_loop(daemon->base, EVLOOP_ONCE | (awake_until ? EVLOOP_NONBLOCK : 0)) != 0)
            return false;
        if (daemon->config->busy_poll > 0 && counts->requests != n_requests)
            awake_until = clock_now() + daemon->config->busy_poll;
        else if (awake_until && clock_now() >= awake_until)
            awake_until = 0;
    }
    return true;
}
