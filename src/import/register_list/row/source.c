/* A row's MQTT topic, or its generator. */
#include "import/register_list/row/row.h"
#include "util/cli/messages.h"

static bool passes(const struct line *line, enum column column, const char *expected)
{
    return !expected || line_expected(line, column, "%s", expected);
}

static bool read_topic(const struct line *line, struct point *point)
{
    CLEANUP(freep) char *topic = NULL;
    CLEANUP(freep) char *pointer = NULL;

    if (!line_read_text(line, COLUMN_MQTT_TOPIC, TOPIC_SIZE_MAX, &topic) ||
        !line_read_text(line, COLUMN_MQTT_POINTER, TOPIC_SIZE_MAX, &pointer) ||
        !passes(line, COLUMN_MQTT_TOPIC, source_check_topic(topic ? topic : "")) ||
        !passes(line, COLUMN_MQTT_TOPIC, source_check_fed(point)) ||
        (pointer && !passes(line, COLUMN_MQTT_POINTER, source_check_pointer(pointer))))
        return false;
    point->source = source_new_topic(topic ? topic : "", pointer);
    return point->source || cli_out_of_memory();
}

static bool read_generator(const struct line *line, struct point *point)
{
    int generator = text_find(line_cell(line, COLUMN_GENERATE), generator_names);
    usec_t period;
    usec_t interval;

    if (generator < 0)
        return line_expected(line, COLUMN_GENERATE, "counter, clock, sine or random");
    if (!line_read_seconds(line, COLUMN_GENERATE_PERIOD, GENERATOR_SECONDS_MIN, &period) ||
        !line_read_seconds(line, COLUMN_GENERATE_INTERVAL, GENERATOR_SECONDS_MIN, &interval))
        return false;
    point->source = source_new_generator((enum generator)generator, period, interval);
    return point->source
               ? passes(line, COLUMN_GENERATE, source_check_generator(point->source, point))
               : cli_out_of_memory();
}

bool line_read_source(const struct line *line, struct point *point)
{
    bool is_fed =
        *line_cell(line, COLUMN_MQTT_TOPIC) != '\0' || line_has(line, COLUMN_MQTT_POINTER);

    if (!line_has(line, COLUMN_GENERATE))
        return !is_fed || read_topic(line, point);
    return is_fed ? line_expected(line, COLUMN_GENERATE, "either that or an MQTT topic")
                  : read_generator(line, point);
}
