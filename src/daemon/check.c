#include "daemon/check.h"

#include <stdio.h>
#include <sys/param.h>

#include "daemon/check_upstreams.h"
#include "map/invalid.h"
#include "util/unicode.h"

enum {
    ELEMENTS_SHOWN = 8,
    FORMULA_SHOWN_MAX = 256,
};

enum {
    COLUMN_WIRE,
    COLUMN_MODICON,
    COLUMN_NAME,
    COLUMN_TYPE,
    COLUMN_ACCESS,
    COLUMN_COUNT
};

/* The aligned columns. The value follows them, as long as it needs to be. */
struct row {
    struct phrase columns[COLUMN_COUNT];
};

static const struct row heading = {
    { { "wire" }, { "modicon" }, { "name" }, { "type" }, { "access" } },
};

static struct phrase format_type(const struct point *point)
{
    struct phrase phrase = phrase_format("%s", type_names[point->type]);

    if (point->type == TYPE_STRING)
        phrase_append(&phrase, "(%u)", point->width);
    if (point->is_array)
        phrase_append(&phrase, "[%u]", point->count);
    phrase_append(&phrase, "%s", point_format_bits(point).text);
    if (point->order != ORDER_ABCD ||
        (point->width > 1 && type_is_number(point->type) && !point_is_variable(point)))
        phrase_append(&phrase, " %s", order_names[point->order]);
    return phrase;
}

static struct row make_row(const struct point *point)
{
    bool writable = point_is_writable(point);

    return (struct row){ {
        point_is_variable(point)
            ? phrase_format("-")
            : address_format_range(ADDRESSING_WIRE, point->table, point_range(point)),
        table_has_files(point->table)
            ? phrase_format("-")
            : address_format_range(ADDRESSING_MODICON, point->table, point_range(point)),
        phrase_format("%s", point->name ? point->name : "-"),
        format_type(point),
        phrase_format("%s", writable ? "rw" : "ro"),
    } };
}

static void widen(size_t *widths, const struct row *row)
{
    for (int i = 0; i < COLUMN_COUNT; i++)
        widths[i] = MAX(widths[i], utf8_width(row->columns[i].text));
}

static void print_row(const struct row *row, const size_t *widths)
{
    printf("    ");
    for (int i = 0; i < COLUMN_COUNT; i++) {
        const char *text = row->columns[i].text;
        printf("%s%*s", text, (int)(widths[i] + 2 - utf8_width(text)), "");
    }
}

static void print_source(const struct source *source)
{
    if (source->part)
        printf("; the clock's %s, period %g s", clock_part_names[source->part],
               usec_to_seconds(source->period));
    else if (!source->topic)
        printf("; %s, period %g s", generator_names[source->generator],
               usec_to_seconds(source->period));
    else
        printf("; from %s", text_excerpt(source->topic, strlen(source->topic)).text);
    if (source->pointer)
        printf(" at %s", text_excerpt(source->pointer, strlen(source->pointer)).text);
}

static void print_formula(const char *lead, const char *formula)
{
    char text[FORMULA_SHOWN_MAX];

    text_escape(text, sizeof(text), formula, strlen(formula));
    printf("%s\"%s\"", lead, text);
}

static void print_formulas(const struct point *point)
{
    if (point->integrates)
        print_formula("; integrates ", point->formula);
    if (point->valid_while)
        print_formula("; valid while ", point->valid_while);
    if (point->fallback && point->max_age == 0)
        printf("; falls back to %s",
               point_is_computed(point) ? point_format(point, point->fallback).text : "this");
}

static void print_polling(const struct point *point)
{
    printf("; polled every %g s", usec_to_seconds(point->poll_period));
    if (point->invalid)
        printf("; raw %s means no value", number_format(point_invalid_number(point)).text);
}

static void print_value(const struct point *point)
{
    if (point_is_computed(point))
        print_formula("= ", point->formula);
    for (uint32_t i = 0; !point_is_computed(point) && i < MIN(point->count, ELEMENTS_SHOWN); i++)
        printf("%s%s", i > 0 ? ", " : "", point_format(point, point_element(point, i)).text);
    if (point->count > ELEMENTS_SHOWN)
        printf(", ...");
    if (point->unit && point->unit[0])
        printf(" %s", text_excerpt(point->unit, strlen(point->unit)).text);

    if (point->scaling.scale != 1)
        printf("; scale %s", number_format((struct number){ .real = point->scaling.scale }).text);
    if (point->scaling.offset != 0)
        printf("; offset %s", number_format((struct number){ .real = point->scaling.offset }).text);
    if (point->limited || point->states)
        printf("; takes %s", point_format_accepted(point).text);
    if (point->source)
        print_source(point->source);
    if (point_is_polled(point))
        print_polling(point);
    if (point->command_topic)
        printf("; writes go to %s",
               text_excerpt(point->command_topic, strlen(point->command_topic)).text);
    print_formulas(point);
    if (point->alone)
        printf("; only if read alone");
    if (point->retain)
        printf("; retained");
    if (point->max_age > 0)
        printf("; %s after %g s", point->fallback ? "falls back to this" : "stale",
               usec_to_seconds(point->max_age));
    if (point->description && point->description[0])
        printf("  # %s", text_excerpt(point->description, strlen(point->description)).text);
    printf("\n");
}

static void print_table(const struct table *table)
{
    size_t widths[COLUMN_COUNT] = { 0 };

    widen(widths, &heading);
    for (size_t i = 0; i < table_count_points(table); i++) {
        struct row row = make_row(table_point_at(table, i));
        widen(widths, &row);
    }

    print_row(&heading, widths);
    printf("value\n");
    for (size_t i = 0; i < table_count_points(table); i++) {
        struct row row = make_row(table_point_at(table, i));
        print_row(&row, widths);
        print_value(table_point_at(table, i));
    }
}

static void print_units(const struct routing *routing, const struct device *device)
{
    struct bitset units = routing_find_units(routing, device);

    if (bitset_is_empty(&units))
        printf("not served");
    else if (device->names_listeners)
        printf("unit id %s on %s", units_format(&units).text,
               routing_format_listeners(routing, device).text);
    else
        printf("unit id %s", units_format(&units).text);
}

/* Returns false if memory has run out. */
static bool print_device(const struct map *map, const struct device *device)
{
    printf("\ndevice %s: ", device->name);
    print_units(&map->routing, device);
    if (device->remote)
        check_print_remote(device->remote);
    printf("%s%s%s\n", device->zero_gaps ? "; gaps read as zero" : "",
           device->whole_writes ? "; whole writes only" : "",
           device->stale_reads == STALE_READS_IGNORE ? "; a stale read gets no reply" : "");

    for (int kind = 0; kind < TABLE_KIND_COUNT; kind++) {
        if ((int)device->served_from[kind] != kind) {
            printf("  %s: mirror of %s\n", table_names[kind],
                   table_names[device->served_from[kind]]);
        } else if (table_count_points(&device->tables[kind]) > 0) {
            printf("  %s\n", table_names[kind]);
            print_table(&device->tables[kind]);
        }
    }
    return !device->remote || device_forwards(device) || check_print_reads(device);
}

static void print_listener(const struct listener_settings *settings)
{
    const struct serial_settings *serial = &settings->serial;

    if (transport_is_serial(settings->transport))
        printf("listen %s at %s", text_excerpt(serial->path, strlen(serial->path)).text,
               serial_settings_format(serial).text);
    else
        printf("listen %s", endpoint_format(&settings->endpoint).text);
    printf("%s%s%s", transport_label(settings->transport), settings->name ? ", as " : "",
           settings->name ? settings->name : "");
    if (settings->reply_delay > 0)
        printf("; replies after %g s", usec_to_seconds(settings->reply_delay));
    printf("\n");
}

static bool matches_anyone(const struct rule *rule)
{
    struct network everywhere[2];
    bool any_address = rule->n_networks == 0;

    network_parse(&everywhere[0], "0.0.0.0/0");
    network_parse(&everywhere[1], "::/0");
    for (size_t i = 0; i < rule->n_networks; i++)
        any_address |= network_contains(&rule->networks[i], &everywhere[0]) ||
                       network_contains(&rule->networks[i], &everywhere[1]);
    return any_address && !rule->role;
}

static void print_access(const struct access *access)
{
    if (!access->enforced) {
        printf("access: no rules, so anyone may write; see `access` in modbusd.conf(5)\n");
        return;
    }

    printf("access: %zu rule%s\n", access->n_rules, plural(access->n_rules));
    for (size_t i = 0; i < access->n_rules; i++) {
        const struct rule *rule = &access->rules[i];

        if (rule->allow == ALLOW_WRITE && matches_anyone(rule) && !access_is_shadowed(access, i))
            printf("  by rule %zu, anyone may write%s%s\n", i + 1,
                   rule->names_listeners ? " through its listeners" : "",
                   i > 0 ? ", unless an earlier rule matches" : "");
        if (rule->n_writable > 0)
            printf("  by rule %zu, writes are limited to %s\n", i + 1,
                   rule_format_writable(rule).text);
    }
}

bool check_print(const struct config *config, const char *path)
{
    const struct map *map = config->map;
    size_t n_points = map_count_points(map);

    for (size_t i = 0; i < config->n_listen; i++)
        print_listener(&config->listen[i]);
    for (size_t i = 0; i < config->n_upstreams; i++)
        check_print_upstream(&config->upstreams[i]);
    if (config->http_settings)
        printf("http %s%s\n", endpoint_format(&config->http_settings->endpoint).text,
               config->http_settings->token[0] != '\0' ? ", with a token" : ", read-only");
    if (config->broker)
        printf("mqtt: %s, port %d%s, under %s/%s%s\n",
               text_excerpt(config->broker->host, strlen(config->broker->host)).text,
               config->broker->port, config->broker->ca[0] != '\0' ? " (TLS)" : "",
               config->broker->prefix, config->broker->accept_set ? "; takes commands" : "",
               config->broker->accept_set && config->broker->confirm_set ? ", and confirms them"
                                                                         : "");
    print_access(&map->access);
    for (size_t i = 0; i < map->n_devices; i++) {
        if (!print_device(map, map->devices[i]))
            return false;
    }
    printf("\n%s is valid: %zu device%s, %zu point%s\n", text_excerpt(path, strlen(path)).text,
           map->n_devices, plural(map->n_devices), n_points, plural(n_points));
    return true;
}
