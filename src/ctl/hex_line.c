#include "ctl/hex_line.h"

#include <ctype.h>
#include <fnmatch.h>
#include <stdint.h>

#define DIGITS "0123456789"
#define HEX_DIGITS DIGITS "abcdefABCDEF"
#define SEPARATORS ":-,;|[]<>(){}'\""

/* Words such as "Dec 20" pass for bytes, so the first few bytes may turn out to be a prefix. */
enum {
    PREFIX_BYTES_MAX = 3
};

static bool is_time(const char *word)
{
    static const char *const patterns[] = {
        "[0-9]:[0-5][0-9]:[0-5][0-9]",
        "[0-2][0-9]:[0-5][0-9]:[0-5][0-9]",
        "[0-2][0-9]:[0-5][0-9]:[0-5][0-9][],]*",
        "[0-2][0-9]:[0-5][0-9]:[0-5][0-9]:[0-9][0-9][0-9]",
        "[12][0-9][0-9][0-9]-[01][0-9]-[0-3][0-9]",
    };

    word += *word == '[';
    for (size_t i = 0; i < ARRAY_SIZE(patterns); i++) {
        if (fnmatch(patterns[i], word, 0) == 0)
            return true;
    }
    return false;
}

/* One run of hex digits, with its 0x, \x or h. Returns its end, or NULL if it is no such thing. */
static const char *read_group(struct buffer *bytes, const char *text)
{
    if ((text[0] == '0' || text[0] == '\\') && tolower((unsigned char)text[1]) == 'x')
        text += 2;

    size_t n_digits = strspn(text, HEX_DIGITS);
    const char *end = text + n_digits + (tolower((unsigned char)text[n_digits]) == 'h');
    if (n_digits == 0 || (n_digits > 1 && n_digits % 2 != 0) ||
        (*end != '\\' && !strchr(SEPARATORS, *end)))
        return NULL;

    for (size_t i = 0; i < n_digits; i += 2) {
        const char pair[] = { text[i], (char)(n_digits > 1 ? text[i + 1] : '\0'), '\0' };
        buffer_append(bytes, &(uint8_t){ (uint8_t)strtoul(pair, NULL, 16) }, 1);
    }
    return end;
}

/* Appends nothing unless all of the word is hex. */
static bool read_word(struct buffer *bytes, const char *word)
{
    size_t length = bytes->length;

    while (word && *(word += strspn(word, SEPARATORS)) != '\0')
        word = read_group(bytes, word);
    if (!word)
        bytes->length = length;
    return word != NULL;
}

/* The part is `length` long, and ends at a colon, a dash, = or >. */
static bool is_label(const char *part, size_t length)
{
    return strspn(part, HEX_DIGITS "hHxX\\" SEPARATORS) < length;
}

/*
 * Digits before a dash, unless they are one of a row of like groups; or an offset, as in "0010:".
 */
static bool is_counter(const char *part, size_t length, bool dashes_follow)
{
    const char *next = part + length + 1;

    if (length == 0 || strspn(part, DIGITS) != length)
        return false;
    if (part[length] != '-')
        return *next == '\0';
    return (!strchr(next, '-') && (length > 2 || !dashes_follow)) ||
           (length > 2 && strcspn(next, "-") != length);
}

/* Returns what follows the labels and counters that a word starts with, as in Tx:001972-00. */
static const char *skip_labels(const char *word, bool may_count, bool dashes_follow)
{
    const char *rest = word;

    for (size_t length; word[length = strcspn(word, ":-=>")] != '\0'; word += length + 1) {
        if (is_label(word, length) ||
            (may_count && word == rest && is_counter(word, length, dashes_follow)))
            rest = word + length + 1;
    }
    return rest;
}

/* A line as it is being read. */
struct line_state {
    struct buffer *bytes;
    size_t start;
    bool is_first;     /* the word is the line's first */
    const char *after; /* the text after the word and one space */
};

/* A hex dump's offset is set apart by more space than its bytes; a line number is odd in length. */
static bool is_position(const struct line_state *line_state, const char *word)
{
    size_t length = strlen(word);
    bool all_hex = strspn(word, HEX_DIGITS) == length;
    const char *next = line_state->after + strspn(line_state->after, " ");

    if (!line_state->is_first || !all_hex || length <= 2 || *next == '\0')
        return false;
    return (length == 3 && strspn(word, DIGITS) == 3) ||
           (length <= 8 && next > line_state->after && strcspn(next, " ") == 2);
}

static bool take_word(const struct line_state *line_state, const char *word)
{
    struct buffer *bytes = line_state->bytes;
    size_t n_taken = bytes->length - line_state->start;
    const char *rest = word;

    if (n_taken <= PREFIX_BYTES_MAX && (is_time(word) || is_position(line_state, word)))
        rest = "";
    else if (n_taken <= PREFIX_BYTES_MAX)
        rest = skip_labels(word, n_taken == 0, strchr(line_state->after, '-'));
    if (rest != word)
        bytes->length = line_state->start;
    if (read_word(bytes, rest))
        return true;

    /* Any other word is part of the prefix, unless it is as short as a mistyped byte. */
    bool is_short = rest == word && strlen(word) <= 3 && (n_taken > 0 || strpbrk(word, DIGITS));
    if (n_taken > PREFIX_BYTES_MAX || is_short)
        return false;
    bytes->length = line_state->start;
    return true;
}

/* A comment after the frame, or a hex dump's column of text. */
static bool starts_comment(const struct line_state *line_state, const char *word, bool set_apart)
{
    return line_state->bytes->length - line_state->start > PREFIX_BYTES_MAX &&
           (strchr("#(/", word[0]) || (set_apart && strspn(word, HEX_DIGITS) < strlen(word)));
}

static void blank_no_break_spaces(char *text)
{
    while ((text = strstr(text, "\u00A0")))
        text[0] = text[1] = ' ';
}

bool hex_line_read(struct buffer *bytes, const char *line, size_t length, struct phrase *error)
{
    CLEANUP(freep) char *copy = strndup(line, length);
    size_t start = bytes->length;
    const char *last = NULL;
    char *state;

    bytes->failed |= !copy;
    if (!copy)
        return true;
    blank_no_break_spaces(copy);

    bool set_apart = false;
    for (char *word = strtok_r(copy, " \t\r", &state); word;
         word = strtok_r(NULL, " \t\r", &state)) {
        struct line_state line_state = {
            .bytes = bytes, .start = start, .is_first = !last, .after = state ? state : ""
        };
        if (starts_comment(&line_state, word, set_apart))
            break;

        bool taken = take_word(&line_state, word);
        set_apart = line_state.after[0] == ' ';
        last = word;
        if (!taken) {
            bytes->length = start;
            break;
        }
    }
    if (!last || bytes->length > start)
        return true;

    size_t n_digits = strspn(last, HEX_DIGITS);
    *error =
        phrase_format("found \"%s\", expected %s", text_excerpt(last, strlen(last)).text,
                      last[n_digits] == '\0' ? "two hex digits for each byte" : "bytes in hex");
    return false;
}
