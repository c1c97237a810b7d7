#include "import/check.h"

#include "util/cli/messages.h"

struct check {
    const struct plan *plan;
    size_t next; /* the first point that may be on the next error's line */
};

static const struct planned_point *find_point(struct check *check, size_t line)
{
    for (; line > 0 && check->next < plan_count_points(check->plan); check->next++) {
        const struct planned_point *planned = plan_point(check->plan, check->next);
        if (planned->line >= line)
            return planned->line == line ? planned : NULL;
    }
    return NULL;
}

static void on_error(void *context, size_t line, const char *message)
{
    const struct planned_point *planned = find_point(context, line);

    if (planned)
        cli_error("%s: row %zu: %s", planned->path, planned->row_number, message);
    else
        cli_error("%s", message);
}

bool check_config(const struct plan *plan, const struct buffer *config, config_loader *load)
{
    if (load(config, on_error, &(struct check){ .plan = plan }))
        return true;
    cli_error("the daemon would refuse the result, so no config");
    return false;
}
