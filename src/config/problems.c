#include "config/problems.h"

#include <search.h>
#include <stdarg.h>
#include <stdio.h>

#include "util/text.h"

static int compare_texts(const void *a, const void *b)
{
    return strcmp(((const struct problem *)a)->text, ((const struct problem *)b)->text);
}

static struct problem *problem_new(enum severity severity, struct location location,
                                   const char *message)
{
    struct phrase line =
        location.line ? phrase_format(":%u", location.line) : (struct phrase){ "" };
    const char *label = severity == SEVERITY_WARNING ? "warning: " : "";
    size_t size =
        strlen(location.file) + strlen(line.text) + strlen(label) + strlen(message) + sizeof(": ");
    struct problem *problem = malloc(sizeof(*problem) + size);

    if (problem) {
        problem->severity = severity;
        problem->order = location.order;
        snprintf(problem->text, size, "%s%s: %s%s", location.file, line.text, label, message);
    }
    return problem;
}

PRINTF_LIKE(4, 0)
static void problems_addv(struct problems *problems, enum severity severity,
                          struct location location, const char *format, va_list arguments)
{
    char message[1536];

    if (problems->counts[severity] >= PROBLEMS_MAX) {
        problems->counts[severity]++;
        return;
    }
    if (!problems->items)
        problems->items = calloc(PROBLEMS_MAX * ARRAY_SIZE(problems->counts), sizeof(void *));
    vsnprintf(message, sizeof(message), format, arguments);

    CLEANUP(freep) struct problem *problem = problem_new(severity, location, message);
    struct problem **known =
        problem && problems->items ? tsearch(problem, &problems->seen, compare_texts) : NULL;
    if (!known) {
        problems->out_of_memory = true;
    } else if (*known == problem) {
        problem->sequence = problems->count;
        problems->items[problems->count++] = TAKE(problem);
        problems->counts[severity]++;
    }
}

void problems_add(struct problems *problems, struct location location, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    problems_addv(problems, SEVERITY_ERROR, location, format, arguments);
    va_end(arguments);
}

void problems_warn(struct problems *problems, struct location location, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    problems_addv(problems, SEVERITY_WARNING, location, format, arguments);
    va_end(arguments);
}

static int compare_order(const void *left, const void *right)
{
    const struct problem *a = *(const struct problem *const *)left;
    const struct problem *b = *(const struct problem *const *)right;

    return a->order != b->order ? COMPARE(a->order, b->order) : COMPARE(a->sequence, b->sequence);
}

void problems_sort(struct problems *problems)
{
    if (problems->count > 0)
        qsort(problems->items, problems->count, sizeof(void *), compare_order);
}

void problems_clear(struct problems *problems)
{
    tdestroy(problems->seen, free);
    free(problems->items);
    *problems = (struct problems){ 0 };
}
