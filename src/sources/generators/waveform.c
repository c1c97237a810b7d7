#include "sources/generators/waveform.h"

#include <float.h>
#include <math.h>

/* Past this, adding one to a float changes nothing. */
static struct number highest_count(const struct point *point)
{
    enum type type = point->type;

    if (type_is_float(type))
        return number_from_unsigned(UINT64_C(1)
                                    << (type == TYPE_FLOAT32 ? FLT_MANT_DIG : DBL_MANT_DIG));
    return point_highest_raw(point);
}

static struct number add_one(struct number number)
{
    if (!number.whole)
        return number_from_real(number.real + 1);
    return number.real < 0 ? number_from_signed(-(int64_t)(number.magnitude - 1))
                           : number_from_unsigned(number.magnitude + 1);
}

static struct number count(const struct point *point, struct number raw, bool advance)
{
    bool has_min = point->limited && isfinite(point->raw_min.real);
    bool has_max = point->limited && isfinite(point->raw_max.real);
    struct number last = has_max ? point->raw_max : highest_count(point);
    struct number first = has_min ? point->raw_min : last.real < 0 ? last : number_from_unsigned(0);
    struct number lowest = has_min ? first : number_from_real(-highest_count(point).real - 1);

    if (!number_within(raw, lowest, last) || (advance && number_at_most(last, raw)))
        return first;

    struct number next = advance ? add_one(raw) : raw;
    return number_at_most(next, last) ? next : first;
}

/* The raw number that lies `fraction` of the way from one limit to the other. */
static struct number between_limits(const struct point *point, double fraction, double margin)
{
    double real =
        (point->raw_min.real - margin) * (1 - fraction) + (point->raw_max.real + margin) * fraction;
    struct number raw = number_from_real(type_is_float(point->type) ? real : round(real) + 0.0);

    return !number_at_most(point->raw_min, raw)   ? point->raw_min
           : !number_at_most(raw, point->raw_max) ? point->raw_max
                                                  : raw;
}

/* An array's elements are spread over the period, as three phases are. */
static double sine_fraction(const struct waveform *waveform, const struct point *point,
                            uint32_t index)
{
    usec_t period = point->source->period;
    double turns =
        (double)(waveform->calendar % period) / (double)period - (double)index / point->count;

    return (1 + copysign(1, point->scaling.scale) * sin(2 * M_PI * turns)) / 2;
}

static int part_of(const struct tm *time, enum clock_part part)
{
    const int parts[] = {
        [CLOCK_PART_YEAR] = time->tm_year + 1900,
        [CLOCK_PART_MONTH] = time->tm_mon + 1,
        [CLOCK_PART_DAY] = time->tm_mday,
        [CLOCK_PART_WEEKDAY] = time->tm_wday == 0 ? 7 : time->tm_wday,
        [CLOCK_PART_HOUR] = time->tm_hour,
        [CLOCK_PART_MINUTE] = time->tm_min,
        [CLOCK_PART_SECOND] = time->tm_sec,
    };

    return parts[part];
}

static bool encode_time(const struct waveform *waveform, const struct point *point,
                        uint8_t *element)
{
    double seconds = usec_to_seconds(waveform->calendar);
    bool has_fraction = type_is_float(point->type) || fabs(point->scaling.scale) < 1;
    struct value value = { .kind = VALUE_NUMBER,
                           .number = number_from_real(has_fraction ? seconds : floor(seconds)) };

    if (point->source->part)
        value.number = number_from_signed(part_of(&waveform->local, point->source->part));
    return point_encode(point, &value, element) == FIT_OK;
}

static size_t next_state(struct waveform *waveform, const struct point *point, uint32_t index,
                         bool advance, const uint8_t *element)
{
    const struct states *states = point->states;
    const struct state *present = states_find_raw(states, point_decode_raw(point, element));

    if (point->source->generator == GENERATOR_COUNTER)
        return present ? ((size_t)(present - states->by_raw) + advance) % states->count : 0;
    if (point->source->generator == GENERATOR_SINE)
        return (size_t)lround(sine_fraction(waveform, point, index) * (double)(states->count - 1));
    return (size_t)nrand48(waveform->seed) % states->count;
}

bool waveform_step(struct waveform *waveform, const struct point *point, uint32_t index,
                   bool advance, uint8_t *element)
{
    enum generator generator = point->source->generator;
    struct number raw;

    if (generator == GENERATOR_CLOCK)
        return encode_time(waveform, point, element);
    if (point->type == TYPE_BOOL && !point->states) {
        bool flag = generator == GENERATOR_RANDOM ? erand48(waveform->seed) < 0.5
                                                  : point_decode_bool(point, element) != advance;
        return point_encode(point, &(struct value){ .kind = VALUE_BOOL, .flag = flag }, element) ==
               FIT_OK;
    }

    if (point->states)
        raw = point->states->by_raw[next_state(waveform, point, index, advance, element)].raw;
    else if (generator == GENERATOR_COUNTER)
        raw = count(point, point_decode_raw(point, element), advance);
    else if (generator == GENERATOR_SINE)
        raw = between_limits(point, sine_fraction(waveform, point, index), 0);
    else /* with the margin, rounding gives the two ends their full chance */
        raw = between_limits(point, erand48(waveform->seed), type_is_float(point->type) ? 0 : 0.5);
    point_encode_raw(point, raw, element);
    return true;
}
