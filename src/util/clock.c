#include "util/clock.h"

#include <time.h>

enum {
    CALENDAR_STEP_USEC = 50000
};

static usec_t read_clock(clockid_t clock)
{
    struct timespec now;

    clock_gettime(clock, &now);
    return (usec_t)now.tv_sec * USEC_PER_SECOND + (usec_t)now.tv_nsec / 1000;
}

usec_t clock_now(void)
{
    return read_clock(CLOCK_BOOTTIME);
}

usec_t clock_ago(usec_t span)
{
    usec_t now = clock_now();

    return span < now ? now - span : 1;
}

usec_t clock_calendar(void)
{
    return read_clock(CLOCK_REALTIME);
}

/* Kept until somebody sets the calendar, so that one moment always reads the same. */
static usec_t calendar_offset(void)
{
    static usec_t offset;
    usec_t measured = clock_calendar() - clock_now();

    if (measured - offset + CALENDAR_STEP_USEC > (usec_t)2 * CALENDAR_STEP_USEC)
        offset = measured;
    return offset;
}

struct phrase clock_format(usec_t moment)
{
    usec_t calendar = moment + calendar_offset();
    time_t seconds = (time_t)(calendar / USEC_PER_SECOND);
    struct phrase phrase = { "" };
    struct tm parts;

    if (gmtime_r(&seconds, &parts))
        strftime(phrase.text, sizeof(phrase.text), "%Y-%m-%dT%H:%M:%S", &parts);
    phrase_append(&phrase, ".%03uZ", (unsigned)(calendar % USEC_PER_SECOND / 1000));
    return phrase;
}
