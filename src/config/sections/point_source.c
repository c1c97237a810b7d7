#include "config/sections/point_source.h"

#include "map/source.h"

enum {
    MQTT_TOPIC,
    MQTT_POINTER,
    MQTT_COMMAND_TOPIC,
    MQTT_KEY_COUNT
};

static const struct key mqtt_keys[MQTT_KEY_COUNT] = {
    [MQTT_TOPIC] = { .name = "topic", .type = KEY_TEXT },
    [MQTT_POINTER] = { .name = "pointer", .type = KEY_TEXT },
    [MQTT_COMMAND_TOPIC] = { .name = "command_topic", .type = KEY_TEXT },
};

enum {
    GENERATE_KIND,
    GENERATE_PART,
    GENERATE_PERIOD,
    GENERATE_INTERVAL,
    GENERATE_KEY_COUNT
};

static const struct key generate_keys[GENERATE_KEY_COUNT] = {
    [GENERATE_KIND] = { .name = "kind",
                        .type = KEY_CHOICE,
                        .required = true,
                        .choices = generator_names },
    [GENERATE_PART] = { .name = "part",
                        .type = KEY_CHOICE,
                        .choices = clock_part_names + CLOCK_PART_YEAR },
    [GENERATE_PERIOD] = { .name = "period",
                          .type = KEY_PERIOD,
                          .min = GENERATOR_SECONDS_MIN,
                          .max = SECONDS_MAX },
    [GENERATE_INTERVAL] = { .name = "interval",
                            .type = KEY_PERIOD,
                            .min = GENERATOR_SECONDS_MIN,
                            .max = SECONDS_MAX },
};

static bool check_text(const struct field *field, const char *(*check)(const char *))
{
    const char *expected = field->valid ? check(field->text) : NULL;

    return expected ? node_expected(field->node, "%s", expected) : field->valid;
}

static void read_topic(struct point *point, const struct node *group, const struct field *fields)
{
    const struct field *pointer = &fields[MQTT_POINTER];
    bool has_pointer = check_text(pointer, source_check_pointer);

    if (!check_text(&fields[MQTT_TOPIC], source_check_topic))
        return;

    if (source_check_fed(point))
        node_expected(group, "%s", source_check_fed(point));
    point->source = source_new_topic(fields[MQTT_TOPIC].text, has_pointer ? pointer->text : NULL);
    node_problems(group)->out_of_memory |= !point->source;
}

static void read_command_topic(struct point *point, const struct field *field)
{
    if (!check_text(field, source_check_topic))
        return;
    if (point->count > MQTT_ELEMENTS_MAX)
        node_expected(field->node, "an array of at most %d elements to send", MQTT_ELEMENTS_MAX);
    point->command_topic = node_copy_text(field->node);
}

static void read_mqtt(struct point *point, const struct node *group)
{
    struct field fields[MQTT_KEY_COUNT];

    keys_read(group, mqtt_keys, MQTT_KEY_COUNT, fields);
    read_command_topic(point, &fields[MQTT_COMMAND_TOPIC]);
    if (fields[MQTT_TOPIC].node)
        read_topic(point, group, fields);
    else if (fields[MQTT_COMMAND_TOPIC].node && fields[MQTT_POINTER].node)
        node_expected(fields[MQTT_POINTER].node, "a topic with it, whose payload it points into");
    else if (!fields[MQTT_COMMAND_TOPIC].node && !node_may_be_incomplete(group))
        node_error(group, "found no topic, expected that key or command_topic in mqtt");
}

static void read_generator(struct point *point, const struct node *group)
{
    struct field fields[GENERATE_KEY_COUNT];
    const struct field *part = &fields[GENERATE_PART];

    keys_read(group, generate_keys, GENERATE_KEY_COUNT, fields);
    if (!fields[GENERATE_KIND].valid || field_is_wrong(part) ||
        field_is_wrong(&fields[GENERATE_PERIOD]) || field_is_wrong(&fields[GENERATE_INTERVAL]))
        return;

    point->source =
        source_new_generator((enum generator)fields[GENERATE_KIND].choice,
                             fields[GENERATE_PERIOD].duration, fields[GENERATE_INTERVAL].duration);
    node_problems(group)->out_of_memory |= !point->source;
    if (!point->source)
        return;
    if (part->valid)
        point->source->part = (enum clock_part)(CLOCK_PART_YEAR + part->choice);

    const char *expected = source_check_generator(point->source, point);
    if (expected)
        node_expected(fields[GENERATE_KIND].node, "%s", expected);
    else if (point->max_age > 0 && point->max_age <= point->source->interval)
        node_warning(group, "found a generator that is no faster than max_age, expected one that "
                            "keeps the point fresh");
}

void read_source(struct point *point, const struct field *mqtt, const struct field *generate)
{
    if (mqtt->valid && generate->valid)
        node_expected(generate->node, "either that or mqtt");
    else if (mqtt->valid)
        read_mqtt(point, mqtt->node);
    else if (generate->valid)
        read_generator(point, generate->node);
}
