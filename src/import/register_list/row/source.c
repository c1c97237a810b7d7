#include "import/register_list/row/source.h"

#include "map/source.h"
#include "util/cli/messages.h"

static bool check_expectation(const struct list_row *row, enum column column, const char *expected)
{
    return !expected || row_expected(row, column, "%s", expected);
}

static bool read_topic(const struct list_row *row, struct point *point)
{
    CLEANUP(freep) char *topic = NULL;
    CLEANUP(freep) char *pointer = NULL;

    if (!row_read_text(row, COLUMN_MQTT_TOPIC, TOPIC_SIZE_MAX, &topic) ||
        !row_read_text(row, COLUMN_MQTT_POINTER, TOPIC_SIZE_MAX, &pointer) ||
        !check_expectation(row, COLUMN_MQTT_TOPIC, source_check_topic(topic ? topic : "")) ||
        !check_expectation(row, COLUMN_MQTT_TOPIC, source_check_fed(point)) ||
        (pointer && !check_expectation(row, COLUMN_MQTT_POINTER, source_check_pointer(pointer))))
        return false;
    point->source = source_new_topic(topic ? topic : "", pointer);
    return point->source || cli_out_of_memory();
}

static bool read_generator(const struct list_row *row, struct point *point)
{
    int generator = text_find(row_cell(row, COLUMN_GENERATE), generator_names);
    int part = text_find(row_cell(row, COLUMN_GENERATE_PART), clock_part_names + CLOCK_PART_YEAR);
    usec_t period;
    usec_t interval;

    if (generator < 0)
        return row_expected(row, COLUMN_GENERATE, "counter, clock, sine or random");
    if (part < 0 && row_has(row, COLUMN_GENERATE_PART))
        return row_expected(row, COLUMN_GENERATE_PART,
                            "year, month, day, weekday, hour, minute or second");
    if (!row_read_seconds(row, COLUMN_GENERATE_PERIOD, GENERATOR_SECONDS_MIN, &period) ||
        !row_read_seconds(row, COLUMN_GENERATE_INTERVAL, GENERATOR_SECONDS_MIN, &interval))
        return false;
    point->source = source_new_generator((enum generator)generator, period, interval);
    if (!point->source)
        return cli_out_of_memory();
    point->source->part = part < 0 ? CLOCK_PART_NONE : (enum clock_part)(CLOCK_PART_YEAR + part);

    /* Whether it suits the states is for the daemon's reader to say. */
    return row_has(row, COLUMN_STATES) ||
           check_expectation(row, COLUMN_GENERATE, source_check_generator(point->source, point));
}

bool row_read_source(const struct list_row *row, struct point *point)
{
    bool is_fed = *row_cell(row, COLUMN_MQTT_TOPIC) != '\0' || row_has(row, COLUMN_MQTT_POINTER);

    if (!row_read_text(row, COLUMN_MQTT_COMMAND_TOPIC, TOPIC_SIZE_MAX, &point->command_topic))
        return false;
    if (!row_has(row, COLUMN_GENERATE) && row_has(row, COLUMN_GENERATE_PART))
        return row_expected(row, COLUMN_GENERATE_PART, "the generator clock with it");
    if (!row_has(row, COLUMN_GENERATE))
        return !is_fed || read_topic(row, point);
    return is_fed || point->command_topic
               ? row_expected(row, COLUMN_GENERATE, "either that or an MQTT topic")
               : read_generator(row, point);
}
