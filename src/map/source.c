#include "map/source.h"

#include <math.h>
#include <sys/param.h>

#include "util/unicode.h"

enum {
    SINE_SECONDS = 60,
    SINE_STEPS = 32,
};

const char *const generator_names[] = { "counter", "clock", "sine", "random", NULL };

const char *const clock_part_names[] = { "",     "year",   "month",  "day", "weekday",
                                         "hour", "minute", "second", NULL };

static const struct {
    unsigned first;
    unsigned last;
    const char *expected;
} clock_parts[] = {
    [CLOCK_PART_YEAR] = { 2000, 2099,
                          "a point that takes 2000 to 2099; a small type does with offset = 2000" },
    [CLOCK_PART_MONTH] = { 1, 12, "a point that takes 1 to 12" },
    [CLOCK_PART_DAY] = { 1, 31, "a point that takes 1 to 31" },
    [CLOCK_PART_WEEKDAY] = { 1, 7, "a point that takes 1 (Monday) to 7 (Sunday)" },
    [CLOCK_PART_HOUR] = { 0, 23, "a point that takes 0 to 23" },
    [CLOCK_PART_MINUTE] = { 0, 59, "a point that takes 0 to 59" },
    [CLOCK_PART_SECOND] = { 0, 59, "a point that takes 0 to 59" },
};

struct source *source_new_topic(const char *topic, const char *pointer)
{
    size_t topic_size = strlen(topic) + 1;
    size_t pointer_size = pointer ? strlen(pointer) + 1 : 0;
    struct source *source = calloc(1, sizeof(*source) + topic_size + pointer_size);

    if (source) {
        source->topic = memcpy(source->texts, topic, topic_size);
        source->pointer =
            pointer ? memcpy(source->texts + topic_size, pointer, pointer_size) : NULL;
    }
    return source;
}

struct source *source_new_generator(enum generator generator, usec_t period, usec_t interval)
{
    struct source *source = malloc(sizeof(*source));
    bool is_sine = generator == GENERATOR_SINE;

    if (period == 0)
        period = (is_sine ? SINE_SECONDS : 1) * USEC_PER_SECOND;
    if (interval == 0 && is_sine)
        interval = MAX(MIN(period / SINE_STEPS, USEC_PER_SECOND),
                       usec_from_seconds(GENERATOR_SECONDS_MIN));
    if (source)
        *source = (struct source){ .generator = generator,
                                   .period = period,
                                   .interval = interval ? interval : period };
    return source;
}

/* MQTT 1.5.4: a broker may drop a client for a control character or a non-character. */
static bool is_mqtt_text(const char *text)
{
    uint32_t c;

    for (size_t size; *text != '\0'; text += size) {
        size = utf8_decode(text, strnlen(text, 4), &c);
        if (size == 0 || unicode_is_control(c) || (c >= 0xFDD0 && c <= 0xFDEF) ||
            (c & 0xFFFE) == 0xFFFE)
            return false;
    }
    return true;
}

const char *source_check_topic(const char *topic)
{
    if (*topic == '\0' || strlen(topic) > TOPIC_SIZE_MAX || !is_mqtt_text(topic))
        return "1 to 1024 bytes with no control character";
    if (strpbrk(topic, "+#") || strncmp(topic, "$share/", strlen("$share/")) == 0)
        return "one topic, with no + or # and no $share";
    return NULL;
}

const char *source_check_pointer(const char *pointer)
{
    bool is_valid = *pointer == '/' && strlen(pointer) <= TOPIC_SIZE_MAX;

    for (const char *tilde = pointer; is_valid && (tilde = strchr(tilde, '~')); tilde++)
        is_valid = tilde[1] == '0' || tilde[1] == '1';
    return is_valid
               ? NULL
               : "a JSON pointer such as \"/ENERGY/Power\" or \"/phases/0\", with ~1 for / and "
                 "~0 for ~ in a key";
}

const char *source_check_fed(const struct point *point)
{
    return point->count > MQTT_ELEMENTS_MAX ? "an array of at most 2000 elements to feed" : NULL;
}

static bool takes_number(const struct point *point, unsigned number)
{
    struct value value = { .kind = VALUE_NUMBER, .number = number_from_unsigned(number) };

    return point_encode(point, &value, NULL) == FIT_OK;
}

static bool holds_unix_time(const struct point *point)
{
    return point->type != TYPE_FLOAT32 && takes_number(point, INT32_MAX);
}

static const char *check_clock_part(enum clock_part part, const struct point *point)
{
    if (point->count > 1)
        return "no array for a part of the time";
    for (unsigned number = clock_parts[part].first; number <= clock_parts[part].last; number++) {
        if (!takes_number(point, number))
            return clock_parts[part].expected;
    }
    return NULL;
}

const char *source_check_generator(const struct source *source, const struct point *point)
{
    bool has_range = point->states || (point->limited && isfinite(point->raw_min.real) &&
                                       isfinite(point->raw_max.real));

    if (point->retain)
        return "no retain with it: every step would be written to the disk";
    if (source->generator != GENERATOR_SINE && source->interval != source->period)
        return "no interval: only a sine has one besides its period";

    if (source->part)
        return source->generator == GENERATOR_CLOCK ? check_clock_part(source->part, point)
                                                    : "no part: only a clock has one";

    switch (source->generator) {
    case GENERATOR_COUNTER:
        return point->type == TYPE_STRING ? "a number or a bool to count in" : NULL;
    case GENERATOR_CLOCK:
        return holds_unix_time(point) && !point_is_restricted(point)
                   ? NULL
                   : "a type that holds Unix time, such as uint32, and no min or max";
    case GENERATOR_SINE:
        if (source->interval * 4 > source->period)
            return "a period of at least four intervals, and of 0.04 seconds";
        break;
    case GENERATOR_RANDOM:
        if (point->type == TYPE_BOOL)
            return NULL;
    }
    return has_range ? NULL : "a number with a min and a max to run between, or states";
}

static bool brokers_differ(const struct source *a, const struct source *b)
{
    return a->broker && b && b->broker && strcmp(a->broker, b->broker) != 0;
}

bool source_is_same(const struct source *a, const struct source *b)
{
    if (!a || !b)
        return a == b;
    return text_equals(a->topic, b->topic) && text_equals(a->pointer, b->pointer) &&
           a->generator == b->generator && a->part == b->part && !brokers_differ(a, b);
}

struct phrase source_format(const struct source *source, const struct source *other)
{
    if (source->part)
        return phrase_format("the clock's %s", clock_part_names[source->part]);
    if (!source->topic)
        return phrase_format("a %s generator", generator_names[source->generator]);

    struct phrase phrase =
        phrase_format("topic %s", text_excerpt(source->topic, strlen(source->topic)).text);
    if (source->pointer)
        phrase_append(&phrase, " at %s",
                      text_excerpt(source->pointer, strlen(source->pointer)).text);
    if (brokers_differ(source, other))
        phrase_append(&phrase, " on %s", text_excerpt(source->broker, strlen(source->broker)).text);
    return phrase;
}

double point_generated_rate(const struct point *point)
{
    return point->source && !point_is_fed(point)
               ? point->count / usec_to_seconds(point->source->interval)
               : 0;
}

static int compare_sources(const void *left, const void *right)
{
    const struct source *a = (*(const struct point *const *)left)->source;
    const struct source *b = (*(const struct point *const *)right)->source;

    if (a->topic && b->topic)
        return strcmp(a->topic, b->topic);
    if (!a->part != !b->part)
        return a->part ? 1 : -1;
    return COMPARE(a->interval, b->interval); /* a topic has 0 */
}

void sources_sort(struct sources *sources, size_t count)
{
    qsort(sources->fed, count, sizeof(void *), compare_sources);
    while (sources->n_fed < count && point_is_fed(sources->fed[sources->n_fed]))
        sources->n_fed++;
    sources->generated = sources->fed + sources->n_fed;
    sources->n_generated = count - sources->n_fed;
}

struct range sources_find(const struct sources *sources, const char *topic)
{
    struct range found = { 0 };

    for (uint32_t high = (uint32_t)sources->n_fed; found.start < high;) {
        uint32_t middle = found.start + (high - found.start) / 2;
        if (strcmp(sources->fed[middle]->source->topic, topic) < 0)
            found.start = middle + 1;
        else
            high = middle;
    }
    while (range_end(found) < sources->n_fed &&
           strcmp(sources->fed[range_end(found)]->source->topic, topic) == 0)
        found.count++;
    return found;
}
