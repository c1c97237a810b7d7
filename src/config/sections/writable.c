#include "config/sections/writable.h"

#include <strings.h>

#include "config/sections/selector.h"

/* Returns what follows "holding:" or "coil:", or NULL. */
static const char *parse_table(const char *text, enum table_kind *table)
{
    static const enum table_kind tables[] = { TABLE_HOLDING_REGISTERS, TABLE_COILS };

    for (size_t i = 0; i < ARRAY_SIZE(tables); i++) {
        size_t length = strlen(table_short_names[tables[i]]);

        *table = tables[i];
        if (strncasecmp(text, table_short_names[*table], length) == 0 && text[length] == ':')
            return text + length + 1;
    }
    return NULL;
}

static bool parse_range(const char *text, struct writable_range *writable)
{
    const char *addresses = parse_table(text, &writable->table);

    if (!addresses || strlen(addresses) >= sizeof(struct phrase))
        return false;

    const char *dash = strchrnul(addresses, '-');
    int first = number_parse_count(phrase_format("%.*s", (int)(dash - addresses), addresses).text,
                                   ADDRESS_SPACE - 1);
    int last = *dash ? number_parse_count(dash + 1, ADDRESS_SPACE - 1) : first;

    writable->range = (struct range){ (uint32_t)first, (uint32_t)(last - first + 1) };
    return first >= 0 && last >= first;
}

void read_writable(struct rule *rule, const struct field *field)
{
    size_t count = selector_count(field);

    if (!field->valid)
        return;
    if (count == 0 || count > CONFIG_SELECTOR_MAX) {
        node_expected(field->node, "1 to %d ranges; for none, use allow = \"read\"",
                      CONFIG_SELECTOR_MAX);
        return;
    }
    rule->writable = calloc(count, sizeof(*rule->writable));
    node_problems(field->node)->out_of_memory |= !rule->writable;

    for (size_t i = 0; rule->writable && i < count; i++) {
        struct field text = selector_read(field, i);

        if (text.valid && parse_range(text.text, &rule->writable[rule->n_writable]))
            rule->n_writable++;
        else if (text.valid)
            node_expected(text.node, "wire addresses from 0 to 65535 in a table that clients can "
                                     "write, as in \"holding:100-110\" or \"coil:3\"");
    }
    rule_join_writable(rule);
}
