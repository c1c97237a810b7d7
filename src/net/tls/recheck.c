#include "net/tls/recheck.h"

#include <stdatomic.h>

struct recheck {
    struct admission *admission;
    struct bindings *bindings;
    atomic_bool is_cancelled;
    size_t n_checks;
    struct tls_check *checks[];
};

static bool add_check(struct recheck *recheck, const struct connection_entry *entry)
{
    struct connection_state state = connection_describe(entry);
    struct tls_context *context =
        state.tls ? admission_find_context(recheck->admission, recheck->bindings, state.fd) : NULL;
    struct tls_check *check = context ? tls_check_new(state.tls, context) : NULL;

    if (check)
        recheck->checks[recheck->n_checks++] = check;
    return check || !context;
}

struct recheck *recheck_new(struct admission *admission, const struct listener_settings *entries,
                            size_t count)
{
    const struct connection_table *connections = &admission->pool->connections;
    CLEANUP(recheck_freep)
    struct recheck *recheck = calloc(1, sizeof(*recheck) + connections->count * sizeof(void *));

    if (!recheck)
        return NULL;
    recheck->admission = admission;
    admission->next_bindings = recheck->bindings = bindings_new(entries, count);
    if (!recheck->bindings)
        return NULL;
    for (const struct connection_entry *entry = connection_table_first(connections); entry;
         entry = connection_table_next(entry)) {
        if (!add_check(recheck, entry))
            return NULL;
    }
    return TAKE(recheck);
}

void recheck_run(struct recheck *recheck)
{
    for (size_t i = 0; i < recheck->n_checks && !recheck->is_cancelled; i++)
        tls_check_run(recheck->checks[i]);
}

void recheck_cancel(struct recheck *recheck)
{
    recheck->is_cancelled = true;
}

void recheck_finish(struct recheck *recheck)
{
    while (recheck->n_checks > 0)
        tls_check_free(recheck->checks[--recheck->n_checks]);
}

void recheck_free(struct recheck *recheck)
{
    recheck_finish(recheck);
    recheck->admission->next_bindings = NULL;
    bindings_freep(&recheck->bindings);
    free(recheck);
}
