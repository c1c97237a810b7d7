#include "config/keys.h"

#include <math.h>
#include <strings.h>

#include "config/bounds.h"
#include "map/names.h"
#include "util/unicode.h"

static bool is_word(const struct node *node, const char *word)
{
    return node_kind(node) == NODE_WORD && strcasecmp(node_text(node), word) == 0;
}

static bool to_number(const struct node *node, struct number *number)
{
    return node_kind(node) == NODE_WORD && number_parse(number, node_text(node));
}

bool node_to_value(const struct node *node, struct value *value)
{
    *value = (struct value){ .kind = VALUE_NUMBER };
    if (node_kind(node) == NODE_TEXT)
        *value = (struct value){ .kind = VALUE_TEXT, .text = node_text(node) };
    else if (is_word(node, "true") || is_word(node, "false"))
        *value = (struct value){ .kind = VALUE_BOOL, .flag = is_word(node, "true") };
    else
        return to_number(node, &value->number);
    return true;
}

const char *node_quoting_hint(const struct node *node)
{
    const char *text = node_text(node);
    struct number number;
    bool needs_none = number_parse(&number, text) || strcasecmp(text, "true") == 0 ||
                      strcasecmp(text, "false") == 0;

    return node_kind(node) == NODE_TEXT && needs_none ? ", without quotes" : "";
}

/* `a, b or c`, each between `quote`s */
static struct phrase enumerate(const char *const *words, size_t count, const char *quote)
{
    struct phrase phrase = { "" };

    for (size_t i = 0; i < count; i++) {
        const char *separator = i == 0 ? "" : i + 1 < count ? ", " : " or ";
        phrase_append(&phrase, "%s%s%s%s", separator, quote, words[i], quote);
    }
    return phrase;
}

static bool read_integer(const struct key *key, const struct node *node, struct field *field)
{
    struct number number;

    if (!to_number(node, &number) || !number.whole || number.real < key->min ||
        number.real > key->max)
        return node_expected(node, "a whole number from %.0f to %.0f%s", key->min, key->max,
                             node_quoting_hint(node));
    field->integer = (uint32_t)number.magnitude;
    return true;
}

static bool read_seconds(const struct key *key, const struct node *node, struct field *field)
{
    bool can_be_off = key->type == KEY_SECONDS;
    struct number number;

    if (!to_number(node, &number) ||
        ((number.real != 0 || !can_be_off) && (number.real < key->min || number.real > key->max)))
        return node_expected(node, "a number of seconds from %g to %.0f%s%s", key->min, key->max,
                             can_be_off ? ", or 0 for off" : "", node_quoting_hint(node));
    field->duration = usec_from_seconds(number.real);
    return true;
}

static bool read_number(const struct node *node, struct field *field)
{
    return to_number(node, &field->number) ||
           node_expected(node, "a number%s", node_quoting_hint(node));
}

static bool read_bool(const struct node *node, struct field *field)
{
    field->flag = is_word(node, "true");
    return field->flag || is_word(node, "false") ||
           node_expected(node, "true or false%s", node_quoting_hint(node));
}

static bool read_text(const struct key *key, const struct node *node, struct field *field)
{
    const char *text = node_text(node);
    size_t length = strlen(text);

    if (node_kind(node) != NODE_TEXT)
        return node_expected(node, "text in double quotes");
    if (utf8_valid_length(text, length) < length)
        return node_expected(node, "UTF-8 text");
    if (key->max > 0 && ((double)length < key->min || (double)length > key->max))
        return node_expected(node, "text of %.0f to %.0f bytes", key->min, key->max);
    field->text = text;
    return true;
}

static bool read_name(const struct node *node, struct field *field)
{
    if (node_kind(node) != NODE_TEXT || !name_is_valid(node_text(node)))
        return node_expected(node,
                             "a name in double quotes: 1 to %d bytes of letters, digits, _ "
                             "and -",
                             CONFIG_NAME_MAX);
    field->text = node_text(node);
    return true;
}

static bool read_choice(const struct key *key, const struct node *node, struct field *field)
{
    size_t count = 0;

    for (; key->choices[count]; count++) {
        if (node_kind(node) == NODE_TEXT && strcasecmp(node_text(node), key->choices[count]) == 0) {
            field->choice = (int)count;
            return true;
        }
    }
    return node_expected(node, "%s%s", enumerate(key->choices, count, "\"").text,
                         node_kind(node) == NODE_WORD ? ", in double quotes" : "");
}

static bool read_field(const struct key *key, const struct node *node, struct field *field)
{
    switch (key->type) {
    case KEY_INTEGER:
        return read_integer(key, node, field);
    case KEY_SECONDS:
    case KEY_PERIOD:
        return read_seconds(key, node, field);
    case KEY_NUMBER:
        return read_number(node, field);
    case KEY_BOOL:
        return read_bool(node, field);
    case KEY_TEXT:
        return read_text(key, node, field);
    case KEY_NAME:
        return read_name(node, field);
    case KEY_CHOICE:
        return read_choice(key, node, field);
    case KEY_LIST:
        return node_kind(node) == NODE_LIST || node_expected(node, "a list: ( { ... }, { ... } )");
    case KEY_GROUP:
        return node_kind(node) == NODE_GROUP || node_expected(node, "a group: { key = value; }");
    case KEY_ANY:
        break;
    }
    return node_kind(node) != NODE_BROKEN;
}

static struct field default_field(const struct key *key)
{
    struct field field;

    memset(&field, 0, sizeof(field));
    if (key->type == KEY_INTEGER)
        field.integer = (uint32_t)key->default_value;
    else if (key->type == KEY_SECONDS || key->type == KEY_PERIOD)
        field.duration = usec_from_seconds(key->default_value);
    else if (key->type == KEY_NUMBER)
        field.number = number_from_real(key->default_value);
    return field;
}

struct field key_read(const struct key *key, const struct node *node)
{
    struct field field = default_field(key);

    field.node = node;
    field.valid = read_field(key, node, &field);
    return field;
}

bool forbid_key(const struct field *field, const char *reason)
{
    return !field->valid || node_expected(field->node, "no %s: %s", node_key(field->node), reason);
}

static size_t find_key(const struct key *keys, size_t n_keys, const char *name)
{
    size_t index = 0;

    while (index < n_keys && strcmp(keys[index].name, name) != 0)
        index++;
    return index;
}

/* Returns whether it is a key of any of the groups among `keys`. */
static bool report_misplaced_key(const struct node *node, const struct key *keys, size_t n_keys)
{
    struct phrase groups = { "" };

    for (size_t i = 0; i < n_keys; i++) {
        if (find_key(keys[i].members, keys[i].n_members, node_key(node)) < keys[i].n_members)
            phrase_append(&groups, "%s%s = { ... };", groups.text[0] ? " or " : "", keys[i].name);
    }
    if (groups.text[0])
        node_error(node, "found %s here, expected it inside %s", node_key(node), groups.text);
    return groups.text[0] != '\0';
}

/* Returns the key that was probably meant, or -1. */
static int report_unknown_key(const struct node *node, const struct key *keys, size_t n_keys)
{
    const char *names[CONFIG_GROUP_KEYS_MAX];

    if (report_misplaced_key(node, keys, n_keys))
        return -1;
    for (size_t i = 0; i < n_keys; i++)
        names[i] = keys[i].name;

    int nearest = text_nearest(node_key(node), names, n_keys);
    if (nearest >= 0)
        node_error(node, "found the unknown key %s, expected a known one; did you mean %s?",
                   node_key(node), names[nearest]);
    else
        node_error(node, "found the unknown key %s, expected %s", node_key(node),
                   enumerate(names, n_keys, "").text);
    return nearest;
}

bool keys_read(const struct node *group, const struct key *keys, size_t n_keys,
               struct field *fields)
{
    const struct node *misspelt[CONFIG_GROUP_KEYS_MAX] = { 0 };

    for (size_t k = 0; k < n_keys; k++)
        fields[k] = default_field(&keys[k]);
    if (!group)
        return true;
    if (!key_read(&(struct key){ .type = KEY_GROUP }, group).valid)
        return false;

    for (size_t i = 0; i < node_length(group); i++) {
        const struct node *node = node_child(group, i);
        size_t k = find_key(keys, n_keys, node_key(node));

        if (k == n_keys) {
            int meant = report_unknown_key(node, keys, n_keys);
            if (meant >= 0)
                misspelt[meant] = node;
        } else if (fields[k].node) {
            node_error(node, "found %s again, expected it once; it is already set at %s",
                       keys[k].name, node_format_location(fields[k].node, node).text);
        } else {
            fields[k] = key_read(&keys[k], node);
        }
    }

    for (size_t k = 0; k < n_keys; k++) {
        /* A misspelt key counts as there but wrong, so its default raises no second error. */
        if (!fields[k].node)
            fields[k].node = misspelt[k];
        if (!fields[k].node && keys[k].required && !node_may_be_incomplete(group))
            node_error(group, "found no %s, expected that key in %s", keys[k].name,
                       node_key(group));
    }
    return true;
}
