/* Where a point's values come from by themselves: an MQTT topic, or a generator. */
#pragma once

#include "map/point.h"

enum generator {
    GENERATOR_COUNTER,
    GENERATOR_CLOCK,
    GENERATOR_SINE,
    GENERATOR_RANDOM,
};

/* What a clock gives. The numbers are in the hand-over format. */
enum clock_part {
    CLOCK_PART_NONE, /* Unix time; the others are of local time */
    CLOCK_PART_YEAR,
    CLOCK_PART_MONTH,
    CLOCK_PART_DAY,
    CLOCK_PART_WEEKDAY, /* as in ISO 8601: 1 is Monday, and 7 is Sunday */
    CLOCK_PART_HOUR,
    CLOCK_PART_MINUTE,
    CLOCK_PART_SECOND,
};

enum {
    TOPIC_SIZE_MAX = 1024,
    MQTT_ELEMENTS_MAX = 2000, /* an array travels whole, and a longer one would hold up the loop */
    GENERATED_RATE_MAX = 1000000, /* values a second, in all */
};

#define GENERATOR_SECONDS_MIN 0.01

/* Indexed by the enums above, and ended by NULL. */
extern const char *const generator_names[];
extern const char *const clock_part_names[];

/* One allocation. */
struct source {
    const char *topic;   /* NULL for a generator */
    const char *pointer; /* NULL for the bare payload */
    const char *broker;  /* the map's "HOST:PORT"; NULL if that is not known */
    enum generator generator;
    enum clock_part part;
    usec_t period;
    usec_t interval; /* between writes: the period, but for a sine */
    char texts[];
};

/* These return NULL if memory has run out. A time of 0 stands for the default. */
struct source *source_new_topic(const char *topic, const char *pointer);
struct source *source_new_generator(enum generator generator, usec_t period, usec_t interval);

/* These return what was expected, or NULL if all is well. The point must have its limits. */
const char *source_check_topic(const char *topic);
const char *source_check_pointer(const char *pointer);
const char *source_check_fed(const struct point *point);
const char *source_check_generator(const struct source *source, const struct point *point);

/* The same broker, topic and pointer, or the same kind of generator and part. Either may be NULL.
 */
bool source_is_same(const struct source *a, const struct source *b);

/*
 * "topic tele/meter at /Power", or "a sine generator". It names the broker if `other` has another.
 */
struct phrase source_format(const struct source *source, const struct source *other);

/* The values that its generator writes in a second. */
double point_generated_rate(const struct point *point);

static inline bool point_is_fed(const struct point *point)
{
    return point->source && point->source->topic;
}

/* The points that have a source. All-zero is empty. */
struct sources {
    struct point **fed; /* by topic; the allocation that `generated` is in too */
    size_t n_fed;
    struct point **generated; /* by interval, but the parts of the clock come last */
    size_t n_generated;
};

/* Call once `fed` holds all `count` of them. */
void sources_sort(struct sources *sources, size_t count);

/* The indexes in `fed` of the points that a topic feeds. */
struct range sources_find(const struct sources *sources, const char *topic);
