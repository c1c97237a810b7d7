#include "formula/average.h"

#include <sys/param.h>

/* Parts are numbered from time 0. */
static usec_t part_length(const struct average *average)
{
    return (average->window + AVERAGE_PARTS - 1) / AVERAGE_PARTS;
}

static size_t slot_of(uint64_t number)
{
    return (size_t)(number % (AVERAGE_PARTS + 1));
}

/* Adds the time since the last sample, during which the old input held. */
static void advance(struct average *average, usec_t now)
{
    usec_t length = part_length(average);
    uint64_t open = average->sampled / length;
    uint64_t last = now / length;

    for (uint64_t number = last - MIN(last - open, AVERAGE_PARTS); number <= last; number++) {
        struct average_part *part = &average->parts[slot_of(number)];
        usec_t held = MIN(now, (number + 1) * length) - MAX(average->sampled, number * length);

        if (number > open)
            *part = (struct average_part){ 0 };
        if (average->has_input) {
            part->area += average->input.real * usec_to_seconds(held);
            part->seconds += usec_to_seconds(held);
        }
    }
    average->sampled = now;
}

void average_sample(struct average *average, const struct number *input, usec_t now)
{
    advance(average, now);
    average->has_input = input != NULL;
    if (!input)
        return;

    if (average->has_history && !number_within(*input, average->input, average->input))
        average->steady_from = now + average->window;
    average->input = *input;
    average->has_history = true;
}

struct number average_mean(const struct average *average)
{
    usec_t length = part_length(average);
    usec_t start = usec_until(average->sampled, average->window);
    struct average_part sum = { 0 };

    if (average->sampled >= average->steady_from)
        return average->input;

    for (uint64_t number = start / length; number <= average->sampled / length; number++) {
        const struct average_part *part = &average->parts[slot_of(number)];
        double share = (double)MIN(length, (number + 1) * length - start) / (double)length;

        sum.area += share * part->area;
        sum.seconds += share * part->seconds;
    }
    return sum.seconds > 0 ? number_from_double(sum.area / sum.seconds) : average->input;
}
