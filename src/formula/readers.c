#include "formula/readers.h"

#include <errno.h>
#include <sys/param.h>

enum {
    WORD_BITS = 64
};

#define ALL_ELEMENTS UINT32_MAX

struct reader {
    uint32_t point;
    uint32_t element; /* or ALL_ELEMENTS */
    uint32_t dependent;
};

static int compare_readers(const void *left, const void *right)
{
    const struct reader *a = left;
    const struct reader *b = right;

    return a->point != b->point ? COMPARE(a->point, b->point) : COMPARE(a->element, b->element);
}

/* With `list` NULL it only counts. */
static size_t list_readers(struct reader *list, const struct dependent *dependents, size_t count)
{
    size_t n_listed = 0;

    for (uint32_t i = 0; i < count; i++) {
        const struct input *input;

        for (uint32_t position = 0; (input = dependent_next_input(&dependents[i], &position));
             n_listed++) {
            bool reads_all = input->elements.count == input->point->count;

            if (list)
                list[n_listed] =
                    (struct reader){ .point = input->point->index,
                                     .element = reads_all ? ALL_ELEMENTS : input->elements.start,
                                     .dependent = i };
        }
    }
    return n_listed;
}

int readers_init(struct readers *readers, const struct dependent *dependents, size_t count,
                 size_t n_points)
{
    size_t n_readers = list_readers(NULL, dependents, count);

    *readers = (struct readers){
        .all = calloc(n_readers + 1, sizeof(*readers->all)),
        .starts = calloc(n_points + 1, sizeof(*readers->starts)),
        .outdated = calloc(count / WORD_BITS + 1, sizeof(*readers->outdated)),
    };
    if (!readers->all || !readers->starts || !readers->outdated)
        return -ENOMEM;

    qsort(readers->all, list_readers(readers->all, dependents, count), sizeof(*readers->all),
          compare_readers);
    for (uint32_t point = 0, next = 0; point <= n_points; point++) {
        readers->starts[point] = next;
        while (next < n_readers && readers->all[next].point == point)
            next++;
    }
    return 0;
}

void readers_clear(struct readers *readers)
{
    free(readers->all);
    free(readers->starts);
    free(readers->outdated);
}

void readers_mark(struct readers *readers, size_t dependent)
{
    size_t word = dependent / WORD_BITS;
    bool was_empty = readers->first_word == readers->end_word;

    readers->outdated[word] |= UINT64_C(1) << dependent % WORD_BITS;
    readers->first_word = was_empty ? word : MIN(readers->first_word, word);
    readers->end_word = was_empty ? word + 1 : MAX(readers->end_word, word + 1);
}

static const struct reader *first_from(const struct reader *low, const struct reader *high,
                                       uint32_t element)
{
    while (low < high) {
        const struct reader *middle = low + (high - low) / 2;
        if (middle->element < element)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

void readers_mark_for(struct readers *readers, const struct point *point, struct range elements)
{
    const struct reader *first = &readers->all[readers->starts[point->index]];
    const struct reader *end = &readers->all[readers->starts[point->index + 1]];

    for (; first < end && end[-1].element == ALL_ELEMENTS; end--)
        readers_mark(readers, end[-1].dependent);
    for (const struct reader *reader = first_from(first, end, elements.start);
         reader < end && reader->element < range_end(elements); reader++)
        readers_mark(readers, reader->dependent);
}

bool readers_take_outdated(struct readers *readers, size_t *dependent)
{
    for (; readers->first_word < readers->end_word; readers->first_word++) {
        uint64_t *word = &readers->outdated[readers->first_word];

        if (*word != 0) {
            *dependent = readers->first_word * WORD_BITS + (size_t)__builtin_ctzll(*word);
            *word &= *word - 1;
            return true;
        }
    }
    return false;
}
