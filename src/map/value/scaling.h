/*
 * value = raw * scale + offset, for a numeric type.
 *
 * People write decimals, which doubles only come near: 0.3 / 0.1 is 2.9999999999999996. Every
 * conversion here allows for that, so raw 3 is inside `max = 0.3`.
 */
#pragma once

#include "map/value/codec.h"

struct scaling {
    double scale; /* never 0 */
    double offset;
};

#define SCALING_NONE ((struct scaling){ .scale = 1, .offset = 0 })

enum rounding {
    ROUND_VALUE, /* to nearest, halves away from zero; an unscaled integer must be whole already */
    ROUND_UP,    /* for the lowest raw value inside a limit */
    ROUND_DOWN,  /* for the highest */
};

static inline bool scaling_is_none(struct scaling scaling)
{
    return scaling.scale == 1 && scaling.offset == 0;
}

/* Returns false if the type can't hold the result. */
bool scaling_to_raw(struct scaling scaling, enum type type, struct number value,
                    enum rounding rounding, struct number *raw);

/* Whether a double is too coarse to tell which raw integer `value` stands for. */
bool scaling_is_too_fine(struct scaling scaling, enum type type, struct number value);

struct number scaling_to_value(struct scaling scaling, enum type type, struct number raw);
