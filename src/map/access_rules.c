#include "map/access_rules.h"

#include <sys/param.h>

#include "map/address.h"
#include "protocol/function.h"
#include "util/macros.h"

enum {
    SPLITS_MAX = 31
};

const char *const allowance_names[] = { "none", "read", "write", NULL };

void device_set_add(struct device_set *set, size_t index)
{
    set->words[index / 64] |= UINT64_C(1) << index % 64;
    set->n_words = MAX(set->n_words, index / 64 + 1);
}

void device_set_add_all(struct device_set *set, const struct device_set *other)
{
    for (size_t i = 0; i < other->n_words; i++)
        set->words[i] |= other->words[i];
    set->n_words = MAX(set->n_words, other->n_words);
}

bool device_set_covers(const struct device_set *set, const struct device_set *other)
{
    for (size_t i = 0; i < other->n_words; i++) {
        if (other->words[i] & ~set->words[i])
            return false;
    }
    return true;
}

bool rule_covers_network(const struct rule *rule, const struct network *network)
{
    for (size_t i = 0; network && i < rule->n_networks; i++) {
        if (network_contains(&rule->networks[i], network))
            return true;
    }
    return rule->n_networks == 0;
}

static bool covers_listeners(const struct rule *rule, const struct rule *other)
{
    struct bitset rest = other->names_listeners ? other->listeners : BITSET_FULL;

    bitset_subtract(&rest, &rule->listeners);
    return !rule->names_listeners || bitset_is_empty(&rest);
}

bool rule_covers_role(const struct rule *rule, const char *role)
{
    return !rule->role || (role && strcmp(rule->role, role) == 0);
}

static bool is_decided_before(const struct access *access, const struct rule *rule,
                              const struct network *network)
{
    struct device_set decided = { 0 };

    for (const struct rule *earlier = access->rules; earlier < rule; earlier++) {
        if (rule_covers_role(earlier, rule->role) && covers_listeners(earlier, rule) &&
            rule_covers_network(earlier, network))
            device_set_add_all(&decided, &earlier->devices);
    }
    return device_set_covers(&decided, &rule->devices);
}

/* Earlier rules may cover a network piece by piece. `splits_left` bounds the search for that. */
static bool is_decided_in_pieces(const struct access *access, const struct rule *rule,
                                 struct network network, int *splits_left)
{
    struct network pieces[SPLITS_MAX + 1] = { network };

    for (size_t count = 1; count > 0;) {
        struct network piece = pieces[--count];

        if (is_decided_before(access, rule, &piece))
            continue;
        if ((*splits_left)-- == 0 || !network_split(&piece, &pieces[count]))
            return false;
        count += 2;
    }
    return true;
}

bool access_is_shadowed(const struct access *access, size_t index)
{
    const struct rule *rule = &access->rules[index];
    struct network everywhere[2];
    int splits_left = SPLITS_MAX;

    network_parse(&everywhere[0], "0.0.0.0/0");
    network_parse(&everywhere[1], "::/0");

    const struct network *networks = rule->n_networks > 0 ? rule->networks : everywhere;
    size_t count = rule->n_networks > 0 ? rule->n_networks : ARRAY_SIZE(everywhere);
    for (size_t i = 0; i < count; i++) {
        if (!is_decided_in_pieces(access, rule, networks[i], &splits_left))
            return false;
    }
    return rule->n_networks > 0 || !access->has_serial_lines ||
           is_decided_before(access, rule, NULL);
}

static int compare_writable(const void *left, const void *right)
{
    const struct writable_range *a = left;
    const struct writable_range *b = right;

    return a->table != b->table ? COMPARE(a->table, b->table)
                                : COMPARE(a->range.start, b->range.start);
}

void rule_join_writable(struct rule *rule)
{
    struct writable_range *last = rule->writable;

    if (rule->n_writable == 0)
        return;
    qsort(rule->writable, rule->n_writable, sizeof(*last), compare_writable);
    for (const struct writable_range *next = last + 1; next < rule->writable + rule->n_writable;
         next++) {
        if (next->table == last->table && next->range.start <= range_end(last->range))
            last->range.count =
                MAX(range_end(last->range), range_end(next->range)) - last->range.start;
        else
            *++last = *next;
    }
    rule->n_writable = (size_t)(last - rule->writable) + 1;
}

static int compare_with_start(const void *key, const void *member)
{
    const struct writable_range *write = key;
    const struct writable_range *allowed = member;
    bool holds_start = write->table == allowed->table &&
                       range_covers(allowed->range, (struct range){ write->range.start, 1 });

    return holds_start ? 0 : compare_writable(write, allowed);
}

bool rule_has_writable(const struct rule *rule, enum table_kind table, struct range range)
{
    const struct writable_range *found =
        bsearch(&(struct writable_range){ table, range }, rule->writable, rule->n_writable,
                sizeof(*found), compare_with_start);

    return found && range_covers(found->range, range);
}

struct phrase rule_format_writable(const struct rule *rule)
{
    const size_t n_shown = 8;
    struct phrase phrase = { "" };

    for (size_t i = 0; i < MIN(rule->n_writable, n_shown); i++) {
        const struct writable_range *writable = &rule->writable[i];

        phrase_append(&phrase, "%s%s:%s", i > 0 ? ", " : "", table_short_names[writable->table],
                      address_format_range(ADDRESSING_WIRE, writable->table, writable->range).text);
    }
    if (rule->n_writable > n_shown)
        phrase_append(&phrase, " and %zu more", rule->n_writable - n_shown);
    return phrase;
}

void access_clear(struct access *access)
{
    for (size_t i = 0; i < access->n_rules; i++) {
        free(access->rules[i].networks);
        free(access->rules[i].writable);
        free(access->rules[i].role);
        free(access->rules[i].location);
    }
    free(access->rules);
}
