#include "api/http/scheduler.h"

#include <sys/param.h>

enum {
    PAUSE_MIN_USEC = 1000, /* shorter pauses add up first, as a timer is no finer */
};

static void start_timer(struct http_scheduler *scheduler)
{
    usec_t pause = usec_until(scheduler->resume_at, clock_now());

    if (!TAILQ_EMPTY(&scheduler->queue) && !evtimer_pending(scheduler->timer, NULL))
        timer_start(scheduler->timer, pause >= PAUSE_MIN_USEC ? pause : 0);
}

void http_turn_request(struct http_turn *turn)
{
    if (turn->is_queued)
        return;
    turn->is_queued = true;
    TAILQ_INSERT_TAIL(&turn->scheduler->queue, turn, link);
    start_timer(turn->scheduler);
}

void http_turn_cancel(struct http_turn *turn)
{
    if (turn->is_queued)
        TAILQ_REMOVE(&turn->scheduler->queue, turn, link);
    turn->is_queued = false;
}

static void on_timer(evutil_socket_t fd, short events, void *context)
{
    struct http_scheduler *scheduler = context;
    struct http_turn *turn = TAILQ_FIRST(&scheduler->queue);
    usec_t start = clock_now();

    if (turn) {
        http_turn_cancel(turn);
        turn->run(turn);
    }
    if (scheduler->yields)
        scheduler->resume_at = MAX(scheduler->resume_at, start) + 2 * (clock_now() - start);
    evtimer_del(scheduler->timer);
    start_timer(scheduler);
}

bool http_scheduler_init(struct http_scheduler *scheduler, struct event_base *base, bool yields)
{
    *scheduler = (struct http_scheduler){
        .timer = evtimer_new(base, on_timer, scheduler),
        .yields = yields,
    };
    TAILQ_INIT(&scheduler->queue);
    return scheduler->timer != NULL;
}

void http_scheduler_clear(struct http_scheduler *scheduler)
{
    event_freep(&scheduler->timer);
}
