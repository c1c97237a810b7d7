#include "import/register_list/row/states.h"

#include "import/sheet/cell.h"
#include "util/cli/memory.h"

enum {
    STATES_DEPTH = 3
};

static bool append_state(struct buffer *literal, struct json_object *pair)
{
    if (json_length(pair) != 2)
        return false;

    const char *digits = checked_json_text(json_object_array_get_idx(pair, 0));
    struct json_object *word = json_object_array_get_idx(pair, 1);
    struct number number;

    if (!digits || !number_parse(&number, digits) || !json_object_is_type(word, json_type_string))
        return false;
    buffer_format(literal, "%s(%s, ", literal->length > 0 ? ", " : "( ",
                  number_format(number).text);
    append_quoted(literal, json_object_get_string(word));
    buffer_append_text(literal, ")");
    return true;
}

bool row_read_states(const struct list_row *row, struct planned_point *planned)
{
    CLEANUP(buffer_clear) struct buffer text = { 0 };
    CLEANUP(buffer_clear) struct buffer literal = { 0 };
    struct phrase unused;
    JSON states = NULL;

    if (!row_has(row, COLUMN_STATES))
        return true;
    cell_decode(&text, row_cell(row, COLUMN_STATES));

    bool valid = json_parse(&states, checked_text(&text), text.length, STATES_DEPTH, &unused) &&
                 json_length(states) > 0;
    for (size_t i = 0; valid && i < json_length(states); i++)
        valid = append_state(&literal, json_object_array_get_idx(states, i));
    if (!valid)
        return row_expected(row, COLUMN_STATES, "JSON such as [[0,\"Off\"],[1,\"On\"]]");

    buffer_append_text(&literal, " )");
    planned_point_add_key(planned, "states", checked_text(&literal));
    planned->n_values += 3 * json_length(states);
    return true;
}
