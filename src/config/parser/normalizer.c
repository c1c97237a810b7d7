#include "config/parser/normalizer.h"

#include <ctype.h>

#include "config/parser/includes.h"
#include "util/text.h"
#include "util/unicode.h"

enum {
    DEVICE_DEPTH = 1, /* devices = ( */
    POINT_DEPTH = 3,  /* devices = ( { coils = ( */
};

struct bracket {
    char opener;      /* NUL for the file itself, which is a group */
    unsigned n_items; /* a group's keys, or a list's values */
    struct location location;
};

struct normalizer {
    struct normalized_text *normalized;
    struct problems *problems;
    struct includes includes;
    struct location location;
    struct bracket brackets[1 + CONFIG_NESTING_MAX];
    size_t depth;
    enum token_kind previous;
    bool comma_held; /* until it is known not to be a trailing one */
    struct location comma_location;
    size_t text_length; /* of the string so far: adjacent ones join */
    size_t n_values;
    size_t n_points;
};

static struct bracket *innermost(struct normalizer *normalizer)
{
    return &normalizer->brackets[normalizer->depth];
}

static bool in_list(struct normalizer *normalizer)
{
    return innermost(normalizer)->opener == '(' || innermost(normalizer)->opener == '[';
}

static bool ends_value(enum token_kind kind)
{
    return kind == TOKEN_WORD || kind == TOKEN_STRING || kind == TOKEN_MISQUOTED ||
           kind == TOKEN_CLOSE;
}

static bool within_limit(struct normalizer *normalizer, size_t count, size_t limit,
                         const char *what)
{
    if (count > limit) {
        problems_add(normalizer->problems, normalizer->location,
                     "found more than %zu %s, expected at most that", limit, what);
        normalizer->normalized->status = NORMALIZED_ABANDONED;
    }
    return count <= limit;
}

static void emit_line(struct normalizer *normalizer, const char *line)
{
    normalized_text_start_line(normalizer->normalized, normalizer->location, line);
}

static void emit_scalar(struct normalizer *normalizer, char tag, const char *text, size_t length)
{
    if (!normalized_text_put_scalar(normalizer->normalized, normalizer->location, tag, text,
                                    length))
        problems_add(normalizer->problems, normalizer->location,
                     "found \\x00 in a string, expected no NUL; strings are padded with them");
}

static bool check_encoding(struct normalizer *normalizer, struct token token)
{
    size_t valid = utf8_valid_length(token.text, token.length);

    if (valid < token.length)
        problems_add(normalizer->problems, normalizer->location,
                     "found the byte 0x%02X in %s, expected UTF-8; the file seems to be in "
                     "Windows-1252 or another code page, so save it as UTF-8",
                     (unsigned char)token.text[valid], text_excerpt(token.text, token.length).text);
    return valid == token.length;
}

static void put_scalar(struct normalizer *normalizer, struct token token, bool continues)
{
    if (token.kind == TOKEN_WORD && !in_list(normalizer))
        lexer_join_words(includes_lexer(&normalizer->includes), &token);

    size_t quotes = token.kind == TOKEN_STRING ? 2 : 0;
    normalizer->text_length = (continues ? normalizer->text_length : 0) + token.length - quotes;
    if (!within_limit(normalizer, normalizer->text_length, CONFIG_TEXT_MAX, "bytes in one value"))
        return;

    if (token.kind == TOKEN_MISQUOTED)
        problems_add(normalizer->problems, normalizer->location,
                     "found %s in single or curly quotes, expected straight double quotes (\")",
                     text_excerpt(token.text, token.length).text);

    if (token.kind == TOKEN_MISQUOTED || !check_encoding(normalizer, token))
        emit_scalar(normalizer, SCALAR_TAG_BROKEN, "", 0);
    else if (token.kind == TOKEN_WORD)
        emit_scalar(normalizer, SCALAR_TAG_WORD, token.text, token.length);
    else
        emit_scalar(normalizer, continues ? '\0' : SCALAR_TAG_TEXT, token.text + 1,
                    token.length - 2);
}

static bool is_key(struct token token)
{
    for (size_t i = 0; i < token.length; i++) {
        unsigned char c = (unsigned char)token.text[i];
        if (!isalpha(c) && (i == 0 || !(isdigit(c) || c == '_' || c == '-')))
            return false;
    }
    return token.length <= CONFIG_NAME_MAX;
}

static void put_key(struct normalizer *normalizer, struct token token)
{
    unsigned number = innermost(normalizer)->n_items++;

    if (!within_limit(normalizer, number + 1, CONFIG_GROUP_KEYS_MAX, "keys in one group"))
        return;

    if (is_key(token)) {
        emit_line(normalizer, (const char[]){ LINE_MARK_KEY, (char)('0' + number / 10),
                                              (char)('0' + number % 10), '\0' });
        buffer_append(&normalizer->normalized->text, token.text, token.length);
        return;
    }
    if (check_encoding(normalizer, token)) {
        emit_line(normalizer, (const char[]){ LINE_MARK_MISPLACED, '\0' });
        buffer_append_text(&normalizer->normalized->text,
                           text_excerpt(token.text, token.length).text);
    }
    normalizer->normalized->status = NORMALIZED_TRUNCATED;
}

static void open_bracket(struct normalizer *normalizer, char opener)
{
    if (!within_limit(normalizer, normalizer->depth + 1, CONFIG_NESTING_MAX, "levels of nesting"))
        return;

    normalizer->brackets[++normalizer->depth] =
        (struct bracket){ .opener = opener, .location = normalizer->location };
    emit_line(normalizer, opener == '{' ? "{" : "(");
}

static char closer_of(char opener)
{
    return (char)(opener == '{' ? '}' : opener == '(' ? ')' : ']');
}

static void close_bracket(struct normalizer *normalizer, char closer)
{
    const struct bracket *bracket = innermost(normalizer);

    if (normalizer->depth > 0 && closer == closer_of(bracket->opener)) {
        emit_line(normalizer, closer == '}' ? "}" : ")");
        normalizer->depth--;
        return;
    }

    if (normalizer->depth == 0)
        problems_add(normalizer->problems, normalizer->location,
                     "found %c with nothing open, expected a key", closer);
    else
        problems_add(normalizer->problems, normalizer->location,
                     "found %c, expected %c to close the %c at %s:%u", closer,
                     closer_of(bracket->opener), bracket->opener, bracket->location.file,
                     bracket->location.line);
    normalizer->normalized->status = NORMALIZED_TRUNCATED;
}

/* Finds typing mistakes that would change the length of a list, and so move every later value. */
static void check_list_item(struct normalizer *normalizer, struct token token, bool continues)
{
    const char *warning = NULL;

    if (continues)
        warning =
            "a string right after another, which joins them, expected a comma if they are two";
    else if (token.kind == TOKEN_WORD &&
             lexer_sees_comma_in_number(includes_lexer(&normalizer->includes),
                                        normalizer->previous == TOKEN_OPEN))
        warning =
            "a comma that may be part of a number, expected a space after it if it parts two; "
            "a number has a decimal point and no commas";
    if (warning)
        problems_warn(normalizer->problems, normalizer->location, "found %s", warning);

    if (ends_value(normalizer->previous) && !continues) {
        problems_add(normalizer->problems, normalizer->location,
                     "found %s, expected a comma before it",
                     text_excerpt(token.text, token.length).text);
        emit_line(normalizer, ",");
    }
}

/* Counted here, as the tree for a list far too long would take seconds to build. */
static bool count_list_item(struct normalizer *normalizer)
{
    size_t count = ++innermost(normalizer)->n_items;

    if (normalizer->depth == POINT_DEPTH)
        return within_limit(normalizer, ++normalizer->n_points, CONFIG_POINTS_MAX, "points");
    if (normalizer->depth == DEVICE_DEPTH)
        return within_limit(normalizer, count, DEVICES_MAX, "devices or listeners, or rules");
    return within_limit(normalizer, count, CONFIG_LIST_MAX, "values in one list");
}

/* A key, a scalar or an opening bracket. */
static void put_item(struct normalizer *normalizer, struct token token)
{
    bool continues = token.kind == TOKEN_STRING && normalizer->previous == TOKEN_STRING;
    bool is_value = in_list(normalizer) || normalizer->previous == TOKEN_EQUALS || continues;

    if (in_list(normalizer))
        check_list_item(normalizer, token, continues);
    if (in_list(normalizer) && !continues && !count_list_item(normalizer))
        return;
    if (!within_limit(normalizer, normalizer->n_values += is_value, CONFIG_VALUES_MAX, "values"))
        return;

    if (!is_value)
        put_key(normalizer, token);
    else if (token.kind == TOKEN_OPEN)
        open_bracket(normalizer, *token.text);
    else
        put_scalar(normalizer, token, continues);
}

static void put_punctuation(struct normalizer *normalizer, struct token token)
{
    if (token.kind == TOKEN_SEMICOLON && normalizer->previous == TOKEN_SEMICOLON)
        return; /* as after `@include "file";` */

    /* Anywhere but after a key or a value this is a syntax error, so there is no need to go on. */
    if (!ends_value(normalizer->previous))
        normalizer->normalized->status = NORMALIZED_TRUNCATED;

    if (token.kind == TOKEN_COMMA && ends_value(normalizer->previous)) {
        normalizer->comma_held = true;
        normalizer->comma_location = normalizer->location;
    } else {
        emit_line(normalizer, (const char[]){ *token.text, '\0' });
    }
}

static void report_unclosed(struct normalizer *normalizer, struct location location,
                            const char *what, const char *closer)
{
    problems_add(normalizer->problems, location, "found %s that is never closed, expected %s", what,
                 closer);
    normalizer->normalized->status = NORMALIZED_TRUNCATED;
}

static void put_token(struct normalizer *normalizer, struct token token)
{
    const struct bracket *bracket = innermost(normalizer);

    if (normalizer->comma_held && token.kind != TOKEN_CLOSE)
        normalized_text_start_line(normalizer->normalized, normalizer->comma_location, ",");
    normalizer->comma_held = false;

    switch (token.kind) {
    case TOKEN_WORD:
    case TOKEN_STRING:
    case TOKEN_MISQUOTED:
    case TOKEN_OPEN:
        put_item(normalizer, token);
        break;
    case TOKEN_CLOSE:
        close_bracket(normalizer, *token.text);
        break;
    case TOKEN_EQUALS:
    case TOKEN_COMMA:
    case TOKEN_SEMICOLON:
        put_punctuation(normalizer, token);
        break;
    case TOKEN_UNCLOSED_STRING:
        report_unclosed(normalizer, normalizer->location, "a string",
                        "a straight double quote (\") at each end");
        break;
    case TOKEN_UNCLOSED_COMMENT:
        report_unclosed(normalizer, normalizer->location, "a /* comment", "*/ before any other /*");
        break;
    case TOKEN_END:
        if (normalizer->depth > 0)
            report_unclosed(normalizer, bracket->location,
                            phrase_format("a %c", bracket->opener).text,
                            phrase_format("%c", closer_of(bracket->opener)).text);
        break;
    }
    normalizer->previous = token.kind;
}

void normalize_config(struct normalized_text *normalized, const char *path,
                      enum text_file_kind kind, struct problems *problems)
{
    struct normalizer normalizer = { .normalized = normalized,
                                     .problems = problems,
                                     .previous = TOKEN_SEMICOLON };

    *normalized = (struct normalized_text){ 0 };
    if (!includes_open(&normalizer.includes, path, kind, &normalized->paths, problems)) {
        normalized->status = NORMALIZED_ABANDONED;
        return;
    }

    normalized_text_start_line(
        normalized,
        (struct location){ .file = normalizer.includes.files[0].path, .line = 1, .order = 0 }, "");
    while (normalized->status == NORMALIZED_COMPLETE && normalizer.previous != TOKEN_END) {
        struct token token = includes_next(&normalizer.includes, &normalizer.location);
        problems->out_of_memory |= normalized->text.failed || normalized->mappings.failed;
        if (normalizer.includes.past_limits || problems_overflow(problems))
            normalized->status = NORMALIZED_ABANDONED;
        else
            put_token(&normalizer, token);
    }

    if (normalized->status == NORMALIZED_COMPLETE && normalizer.includes.missed_include)
        normalized->status = NORMALIZED_MISSES_INCLUDE;
    problems->out_of_memory |= normalized->text.failed || normalized->mappings.failed;
    includes_clear(&normalizer.includes);
}
