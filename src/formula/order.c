/* A depth-first search with a stack of its own, since a chain may be as long as the map. */
#include "formula/order.h"

#include <errno.h>

struct visit {
    uint32_t position; /* among its inputs */
    uint32_t depth;    /* on the path, counting from 1; 0 if it has not been reached */
    bool is_done;
    bool ends_cycle;
};

struct search {
    const struct dependent *all;
    const uint32_t *numbers;
    struct visit *visits;
    const struct dependent **path;
    uint32_t depth;
    struct dependent *sorted;
    size_t n_sorted;
    cycle_handler *on_cycle;
    void *context;
    bool has_cycle;
};

static void search_clear(struct search *search)
{
    free(search->visits);
    free(search->path);
    free(search->sorted);
}

static void reach(struct search *search, size_t index)
{
    struct visit *visit = &search->visits[index];

    if (visit->depth == 0) {
        search->path[search->depth++] = &search->all[index];
        visit->depth = search->depth;
    } else if (!visit->is_done && !visit->ends_cycle) {
        visit->ends_cycle = search->has_cycle = true;
        search->on_cycle(search->context, &search->path[visit->depth - 1],
                         search->depth - visit->depth + 1);
    }
}

static void step(struct search *search)
{
    const struct dependent *dependent = search->path[search->depth - 1];
    struct visit *visit = &search->visits[dependent - search->all];
    const struct input *input = dependent_next_input(dependent, &visit->position);

    if (!input) {
        visit->is_done = true;
        search->sorted[search->n_sorted++] = *dependent;
        search->depth--;
    } else if (search->numbers[input->point->index] > 0) {
        reach(search, search->numbers[input->point->index] - 1);
    }
}

int dependents_sort(struct dependent **dependents, size_t count, uint32_t *numbers,
                    cycle_handler *on_cycle, void *context)
{
    CLEANUP(search_clear)
    struct search search = {
        .all = *dependents,
        .numbers = numbers,
        .visits = calloc(count, sizeof(struct visit)),
        .path = calloc(count, sizeof(void *)),
        .sorted = calloc(count, sizeof(struct dependent)),
        .on_cycle = on_cycle,
        .context = context,
    };

    if (!search.visits || !search.path || !search.sorted)
        return -ENOMEM;
    for (size_t i = 0; i < count; i++) {
        for (reach(&search, i); search.depth > 0;)
            step(&search);
    }
    if (search.has_cycle)
        return -ELOOP;

    for (size_t i = 0; i < search.n_sorted; i++)
        numbers[search.sorted[i].point->index] = (uint32_t)i + 1;
    free(*dependents);
    *dependents = TAKE(search.sorted);
    return 0;
}
