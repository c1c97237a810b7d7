#include "config/parser/syntax_errors.h"

#include "util/text.h"

static const char *find_line(const struct normalized_text *normalized, unsigned line)
{
    const char *text = normalized->text.data;

    while (line-- > 1 && *text != '\0') {
        text = strchrnul(text, '\n');
        text += *text == '\n';
    }
    return text;
}

/* A normalized token, much as the user typed it. */
static struct phrase describe(const char *token)
{
    size_t length = strcspn(token, "\n");

    switch (token[0]) {
    case '\0':
        return phrase_format("the end of the file");
    case LINE_MARK_KEY:
        return text_excerpt(token + KEY_PREFIX_LENGTH, length - KEY_PREFIX_LENGTH);
    case LINE_MARK_MISPLACED:
        return text_excerpt(token + 1, length - 1);
    case '"':
        return token[1] == SCALAR_TAG_WORD ? text_excerpt(token + 2, length - 3)
                                           : phrase_format("a string");
    case '(':
        return phrase_format("the start of a list");
    case ')':
        return phrase_format("the end of a list");
    default:
        return text_excerpt(token, length);
    }
}

static bool is_inside_list(const struct normalized_text *normalized, const char *token)
{
    int depth = 0;

    for (const char *c = token - 1; c > normalized->text.data; c--) {
        if (c[-1] != '\n')
            continue;
        depth += (*c == ')' || *c == '}') - (*c == '(' || *c == '{');
        if (depth < 0)
            return *c == '(';
    }
    return false;
}

static struct phrase expectation(const struct normalized_text *normalized, const char *before,
                                 const char *token)
{
    bool misplaced = token[0] == LINE_MARK_MISPLACED;

    if (before[0] == LINE_MARK_KEY)
        return phrase_format("= after %s", describe(before).text);
    if (before[0] == '=' || before[0] == ':')
        return phrase_format("a value after %c", before[0]);

    if (is_inside_list(normalized, token)) {
        if (token[0] == '=' || token[0] == ':')
            return phrase_format("a comma or the end of the list; keys go inside { }");
        if (before[0] == '(' || before[0] == ',')
            return phrase_format("an item of the list");
        return phrase_format("a comma or the end of the list");
    }

    if (misplaced && token[1] == '"')
        return phrase_format("a key, which has no quotes");
    if (misplaced && token[1] == '{')
        return phrase_format("a key; is a } missing before this?");
    if (before[0] == '"')
        return phrase_format("; after %s", describe(before).text);
    return phrase_format("a key");
}

void syntax_error_report(const struct normalized_text *normalized, unsigned line,
                         struct problems *problems)
{
    const char *before = find_line(normalized, line - 1);
    const char *token = find_line(normalized, line);

    problems_add(problems, normalized_text_location(normalized, line), "found %s, expected %s",
                 describe(token).text, expectation(normalized, before, token).text);
}
