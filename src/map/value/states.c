#include "map/value/states.h"

#include <math.h>

#include "util/unicode.h"

static int compare_raw(const void *left, const void *right)
{
    struct number a = ((const struct state *)left)->raw;
    struct number b = ((const struct state *)right)->raw;

    return number_at_most(b, a) - number_at_most(a, b);
}

static int compare_words(const void *a, const void *b)
{
    return utf8_compare_caseless(((const struct state *)a)->word, ((const struct state *)b)->word);
}

struct states *states_new(const struct state *list, size_t count)
{
    size_t size = sizeof(struct states) + 2 * count * sizeof(*list);

    for (size_t i = 0; i < count; i++)
        size += strlen(list[i].word) + 1;

    struct states *states = malloc(size);
    if (!states)
        return NULL;
    states->count = count;
    states->by_word = states->by_raw + count;

    char *words = (char *)(states->by_word + count);
    for (size_t i = 0; i < count; i++) {
        states->by_raw[i] = states->by_word[i] = (struct state){ list[i].raw, words };
        words = stpcpy(words, list[i].word) + 1;
    }
    qsort(states->by_raw, count, sizeof(*list), compare_raw);
    qsort(states->by_word, count, sizeof(*list), compare_words);
    return states;
}

const char *states_check_word(const char *word)
{
    size_t length = strlen(word);
    bool is_valid =
        length >= 1 && length <= STATE_WORD_SIZE_MAX && word[0] != ' ' && word[length - 1] != ' ';
    uint32_t character;

    for (size_t offset = 0, size; is_valid && offset < length; offset += size) {
        size = utf8_decode(word + offset, length - offset, &character);
        is_valid = size > 0 && !unicode_is_control(character);
    }
    return is_valid
               ? NULL
               : "a word of 1 to 64 bytes, with no control character and no space at either end";
}

const struct state *states_find_raw(const struct states *states, struct number raw)
{
    struct state wanted = { .raw = raw };

    if (isnan(raw.real))
        return NULL;
    return bsearch(&wanted, states->by_raw, states->count, sizeof(wanted), compare_raw);
}

const struct state *states_find_word(const struct states *states, const char *word)
{
    struct state wanted = { .word = word };

    return bsearch(&wanted, states->by_word, states->count, sizeof(wanted), compare_words);
}

static const struct state *find_repeated(const struct state *sorted, size_t count,
                                         int (*compare)(const void *, const void *))
{
    for (size_t i = 1; i < count; i++) {
        if (compare(&sorted[i - 1], &sorted[i]) == 0)
            return &sorted[i];
    }
    return NULL;
}

const struct state *states_find_repeated_raw(const struct states *states)
{
    return find_repeated(states->by_raw, states->count, compare_raw);
}

const struct state *states_find_repeated_word(const struct states *states)
{
    return find_repeated(states->by_word, states->count, compare_words);
}

bool states_are_same(const struct states *a, const struct states *b)
{
    bool are_same = a && b ? a->count == b->count : a == b;

    for (size_t i = 0; are_same && a && i < a->count; i++)
        are_same = states_find_raw(b, a->by_raw[i].raw) == &b->by_raw[i] &&
                   strcmp(a->by_raw[i].word, b->by_raw[i].word) == 0;
    return are_same;
}
