#include "map/supply.h"

#include <math.h>
#include <sys/param.h>

#include "util/unicode.h"

enum {
    SINE_SECONDS = 60,
    SINE_STEPS = 32,
};

const char *const generator_names[] = { "counter", "clock", "sine", "random", NULL };

struct supply *supply_new_topic(const char *topic, const char *pointer)
{
    size_t topic_size = strlen(topic) + 1;
    size_t pointer_size = pointer ? strlen(pointer) + 1 : 0;
    struct supply *supply = calloc(1, sizeof(*supply) + topic_size + pointer_size);

    if (supply) {
        supply->topic = memcpy(supply->texts, topic, topic_size);
        supply->pointer =
            pointer ? memcpy(supply->texts + topic_size, pointer, pointer_size) : NULL;
    }
    return supply;
}

struct supply *supply_new_generator(enum generator generator, usec_t period, usec_t interval)
{
    struct supply *supply = malloc(sizeof(*supply));
    bool is_sine = generator == GENERATOR_SINE;

    if (period == 0)
        period = (is_sine ? SINE_SECONDS : 1) * USEC_PER_SECOND;
    if (interval == 0 && is_sine)
        interval = MAX(MIN(period / SINE_STEPS, USEC_PER_SECOND),
                       usec_from_seconds(GENERATOR_SECONDS_MIN));
    if (supply)
        *supply = (struct supply){ .generator = generator,
                                   .period = period,
                                   .interval = interval ? interval : period };
    return supply;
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

const char *supply_check_topic(const char *topic)
{
    if (*topic == '\0' || strlen(topic) > TOPIC_SIZE_MAX || !is_mqtt_text(topic))
        return "1 to 1024 bytes with no control character";
    if (strpbrk(topic, "+#") || strncmp(topic, "$share/", strlen("$share/")) == 0)
        return "one topic, with no + or # and no $share";
    return NULL;
}

const char *supply_check_pointer(const char *pointer)
{
    bool sound = *pointer == '/' && strlen(pointer) <= TOPIC_SIZE_MAX;

    for (const char *tilde = pointer; sound && (tilde = strchr(tilde, '~')); tilde++)
        sound = tilde[1] == '0' || tilde[1] == '1';
    return sound ? NULL
                 : "a JSON pointer such as \"/ENERGY/Power\" or \"/phases/0\", with ~1 for / and "
                   "~0 for ~ in a key";
}

const char *supply_check_fed(const struct point *point)
{
    return point->count > MQTT_ELEMENTS_MAX ? "an array of at most 2000 elements to feed" : NULL;
}

static bool holds_unix_time(const struct point *point)
{
    struct value latest = { .kind = VALUE_NUMBER, .number = number_from_unsigned(INT32_MAX) };

    return type_is_number(point->type) && point->type != TYPE_FLOAT32 &&
           point_encode(point, &latest, NULL) == FIT_OK;
}

const char *supply_check_generator(const struct supply *supply, const struct point *point)
{
    bool has_range =
        point->limited && isfinite(point->raw_min.real) && isfinite(point->raw_max.real);

    if (point->retain)
        return "no retain with it: every step would be written to the disk";
    if (supply->generator != GENERATOR_SINE && supply->interval != supply->period)
        return "no interval: only a sine has one besides its period";

    switch (supply->generator) {
    case GENERATOR_COUNTER:
        return point->type == TYPE_STRING ? "a number or a bool to count in" : NULL;
    case GENERATOR_CLOCK:
        return holds_unix_time(point) && !point->limited
                   ? NULL
                   : "a type that holds Unix time, such as uint32, and no min or max";
    case GENERATOR_SINE:
        if (supply->interval * 4 > supply->period)
            return "a period of at least four intervals, and of 0.04 seconds";
        break;
    case GENERATOR_RANDOM:
        if (point->type == TYPE_BOOL)
            return NULL;
    }
    return has_range ? NULL : "a number with a min and a max to run between";
}

static bool brokers_differ(const struct supply *a, const struct supply *b)
{
    return a->broker && b && b->broker && strcmp(a->broker, b->broker) != 0;
}

bool supply_is_same_source(const struct supply *a, const struct supply *b)
{
    if (!a || !b)
        return a == b;
    return text_equals(a->topic, b->topic) && text_equals(a->pointer, b->pointer) &&
           a->generator == b->generator && !brokers_differ(a, b);
}

struct phrase supply_format(const struct supply *supply, const struct supply *other)
{
    if (!supply->topic)
        return phrase_format("a %s generator", generator_names[supply->generator]);

    struct phrase phrase =
        phrase_format("topic %s", text_excerpt(supply->topic, strlen(supply->topic)).text);
    if (supply->pointer)
        phrase_append(&phrase, " at %s",
                      text_excerpt(supply->pointer, strlen(supply->pointer)).text);
    if (brokers_differ(supply, other))
        phrase_append(&phrase, " on %s", text_excerpt(supply->broker, strlen(supply->broker)).text);
    return phrase;
}

double point_generated_rate(const struct point *point)
{
    return point->supply && !point_is_fed(point)
               ? point->count / usec_to_seconds(point->supply->interval)
               : 0;
}

static int compare_supplies(const void *left, const void *right)
{
    const struct supply *a = (*(const struct point *const *)left)->supply;
    const struct supply *b = (*(const struct point *const *)right)->supply;

    if (a->topic && b->topic)
        return strcmp(a->topic, b->topic);
    return COMPARE(a->interval, b->interval); /* a topic has 0 */
}

void supplies_sort(struct supplies *supplies, size_t count)
{
    qsort(supplies->fed, count, sizeof(void *), compare_supplies);
    while (supplies->n_fed < count && point_is_fed(supplies->fed[supplies->n_fed]))
        supplies->n_fed++;
    supplies->generated = supplies->fed + supplies->n_fed;
    supplies->n_generated = count - supplies->n_fed;
}

struct range supplies_find(const struct supplies *supplies, const char *topic)
{
    struct range found = { 0 };

    for (uint32_t high = (uint32_t)supplies->n_fed; found.start < high;) {
        uint32_t middle = found.start + (high - found.start) / 2;
        if (strcmp(supplies->fed[middle]->supply->topic, topic) < 0)
            found.start = middle + 1;
        else
            high = middle;
    }
    while (range_end(found) < supplies->n_fed &&
           strcmp(supplies->fed[range_end(found)]->supply->topic, topic) == 0)
        found.count++;
    return found;
}
