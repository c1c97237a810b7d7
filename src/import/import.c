#include "import/import.h"

#include <math.h>
#include <stdio.h>

#include "import/input_file.h"
#include "import/listeners.h"
#include "import/naming.h"
#include "import/register_list/reader.h"
#include "import/sunspec/models.h"
#include "import/upstreams.h"
#include "import/writer.h"
#include "util/cli/messages.h"

struct import {
    const struct import_arguments *given;
    config_loader *load;
    struct import_options options;
    struct plan plan;
    struct sunspec sunspec;
    size_t n_lists;
};

static void import_clear(struct import *import)
{
    import_options_clear(&import->options);
    plan_clear(&import->plan);
}

static bool is_json(const struct buffer *text)
{
    return buffer_text(text)[strspn(buffer_text(text), " \t\n")] == '{';
}

/* Whether an option is given that only register lists take: SunSpec fixes all of these. */
static bool has_list_options(const struct import *import)
{
    const struct import_options *options = &import->options;

    return options->addressing > ADDRESSING_WIRE || options->order > ORDER_ABCD ||
           (options->table != NOT_GIVEN && options->table != TABLE_HOLDING_REGISTERS) ||
           options->decimal || options->scale_divides || import->given->columns;
}

static bool add_file(struct import *import, const char *path)
{
    CLEANUP(text_file_clear) struct text_file file = { 0 };

    if (!input_file_read(&file, path))
        return false;

    bool is_model = is_json(&file.text);
    if (is_model ? import->n_lists > 0 : import->sunspec.n_models > 0)
        cli_error("%s: found register lists and SunSpec models together, expected one kind", path);
    else if (is_model && has_list_options(import))
        cli_error("%s: found a SunSpec model, expected no option but --count, --unit-id and "
                  "--tables-only",
                  path);
    else if (!is_model && import->given->count)
        cli_error("%s: found a register list, expected no --count: that is for SunSpec models",
                  path);
    else if (!is_model)
        return ++import->n_lists &&
               register_list_import(&import->plan, path, &file, &import->options);
    else if (import->sunspec.n_models > 0 || sunspec_start(&import->sunspec, &import->plan))
        return sunspec_add_model(&import->sunspec, path, &file.text);
    return false;
}

static bool accept_bad_rows(const struct import *import)
{
    size_t count = import->plan.n_bad_rows;

    if (count > 0 && !import->options.skip_bad_rows)
        cli_error("%zu bad row%s, so no config. Mend the file, leave out a column with --columns "
                  "KIND=none, or give --skip-bad-rows",
                  count, plural(count));
    else if (count > 0 && plan_count_points(&import->plan) == 0)
        cli_error("every row is bad, so no config");
    else
        return true;
    return false;
}

/* --unit-id numbers a lone device, and picks one of several. Returns how many are left. */
static size_t choose_devices(struct plan *plan, int unit_id)
{
    size_t count = 0;

    if (unit_id != NOT_GIVEN && plan->n_devices == 1) {
        plan->devices[0]->unit_ids = (struct unit_ids){ .list = { (uint8_t)unit_id }, .count = 1 };
        plan->devices[0]->lacks_unit_id = false;
    }
    for (size_t i = 0; i < plan->n_devices; i++) {
        struct planned_device *device = plan->devices[i];
        device->is_left_out =
            unit_id != NOT_GIVEN && !memchr(device->unit_ids.list, unit_id, device->unit_ids.count);
        count += !device->is_left_out;
    }
    return count;
}

static void summarize(const struct import *import, size_t n_devices)
{
    const struct plan *plan = &import->plan;
    size_t n_points = 0;
    size_t n_unordered = 0;
    size_t n_scaled_up = 0;
    size_t n_scaled_down = 0;

    for (size_t i = 0; i < plan_count_points(plan); i++) {
        const struct planned_point *planned = plan_point(plan, i);
        if (planned->device->is_left_out)
            continue;
        n_points++;
        n_unordered += !planned->has_order && !point_is_variable(&planned->point) &&
                       type_is_number(planned->point.type) && planned->point.width > 1;
        n_scaled_up += fabs(planned->point.scaling.scale) >= 10;
        n_scaled_down += fabs(planned->point.scaling.scale) < 1;
    }

    if (n_unordered > 0 && import->n_lists > 0 && import->options.order == NOT_GIVEN)
        cli_note("No byte order is stated for %zu number%s of several registers: ABCD, unless you "
                 "give --order.",
                 n_unordered, plural(n_unordered));
    if (n_scaled_up > n_scaled_down && !import->options.scale_divides)
        cli_note(
            "Most scales are 10 or more, and multiply. If 10 means tenths, give --scale-divides.");
    if (!import->given->tables_only && listeners_are_named(plan))
        cli_note("The list names listeners, but not where they listen: the config has them on "
                 "127.0.0.1. Put your own `listen` in place of that.");
    if (!import->given->tables_only && upstreams_are_named(plan))
        cli_note("The list names upstreams, but not where they are: the config has them "
                 "at " STAND_IN_HOST ". Put your own `upstreams` in place of that.");
    if (n_devices < plan->n_devices)
        cli_note("Rows of other unit ids than %d are left out.", import->options.unit_id);
    cli_note("%zu point%s in %zu device%s; %zu given a new name; %zu bad row%s skipped.", n_points,
             plural(n_points), n_devices, plural(n_devices), plan->n_renamed, plan->n_bad_rows,
             plural(plan->n_bad_rows));
}

static bool check_remotes(const struct plan *plan, bool tables_only)
{
    for (size_t i = 0; i < plan->n_devices; i++) {
        const struct planned_device *device = plan->devices[i];

        if (device->is_left_out)
            continue;
        if (tables_only && device->forwards)
            cli_error(
                "found a device that forwards and so has no tables, expected no --tables-only");
        else if (!tables_only && device->has_poll_keys && !device->upstream)
            cli_error("found points with a poll_period or invalid, expected --tables-only, to "
                      "include them in a device with poll; or give --columns "
                      "config_poll_period=none,config_invalid=none");
        else
            continue;
        return false;
    }
    return true;
}

static bool print(struct import *import)
{
    CLEANUP(written_config_clear) struct written_config config = { 0 };
    struct plan *plan = &import->plan;
    struct writer_options options = { .order = import->options.order,
                                      .tables_only = import->given->tables_only };
    size_t n_devices = choose_devices(plan, import->options.unit_id);

    if (n_devices == 0 || (n_devices > 1 && options.tables_only)) {
        cli_error("found %zu devices, expected --unit-id to pick one of them", plan->n_devices);
        return false;
    }
    if (!check_remotes(plan, options.tables_only))
        return false;
    assign_names(plan);
    plan_sort(plan);
    if (plan->out_of_memory)
        return cli_out_of_memory();
    if (!write_config(&config, plan, options))
        return false;
    /* Tables alone can't be loaded, and their formulas may name what includes them. */
    if (plan->needs_check && !options.tables_only && !check_config(&config, import->load))
        return false;
    fputs(buffer_text(&config.text), stdout);
    summarize(import, n_devices);
    return true;
}

enum import_result import_files(const struct import_arguments *given, char *const *paths,
                                size_t n_paths, config_loader *load)
{
    CLEANUP(import_clear) struct import import = { .given = given, .load = load };
    bool valid = true;

    if (!import_options_read(&import.options, import.given) ||
        !sunspec_read_counts(&import.sunspec, import.given->count))
        return IMPORT_BAD_OPTION;

    for (size_t i = 0; valid && i < n_paths; i++)
        valid = add_file(&import, paths[i]);
    valid = valid && (!import.plan.out_of_memory || cli_out_of_memory()) &&
            (import.sunspec.n_models == 0 || sunspec_finish(&import.sunspec));
    return valid && accept_bad_rows(&import) && print(&import) ? IMPORT_OK : IMPORT_FAILED;
}
