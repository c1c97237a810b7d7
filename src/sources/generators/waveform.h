/* The next value of a generated point. */
#pragma once

#include <time.h>

#include "map/source.h"

struct waveform {
    usec_t calendar; /* Unix time */
    struct tm local; /* the same moment; only for the parts of the clock */
    unsigned short seed[3];
};

/*
 * Turns an element's present cells into its next ones. Without `advance` a counter stays where it
 * is. Returns false if the type can no longer hold the time.
 */
bool waveform_step(struct waveform *waveform, const struct point *point, uint32_t index,
                   bool advance, uint8_t *element);
