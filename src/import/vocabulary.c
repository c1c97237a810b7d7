#include "import/vocabulary.h"

#include <ctype.h>
#include <strings.h>

/*
 * No "integer" or "byte": lists differ on an integer's size, and on where a byte is in its
 * register.
 */
static const char *const types[] = {
    [TYPE_UINT16] = "uint16 int16u 16bitunsigned u16 uint word ushort unsigned16 unsignedshort "
                    "uint16t enum16 bitfield16",
    [TYPE_INT16] = "int16 16bitsigned s16 i16 int short sint16 signed16 int16t sunssf",
    [TYPE_UINT32] = "uint32 int32u 32bitunsigned u32 udint dword ulong unsigned32 unsignedlong "
                    "uint32t enum32 bitfield32 acc32",
    [TYPE_INT32] = "int32 32bitsigned s32 i32 dint long sint32 signed32 int32t",
    [TYPE_UINT64] = "uint64 int64u u64 ulint lword qword unsigned64 uint64t acc64",
    [TYPE_INT64] = "int64 s64 i64 lint llong sint64 signed64 int64t",
    [TYPE_FLOAT32] = "float32 32bitfloat f32 float real real32 single fp32",
    [TYPE_FLOAT64] = "float64 64bitfloat f64 double lreal real64 fp64",
    [TYPE_STRING] = "string str ascii text utf8",
    [TYPE_BOOL] = "bool boolean bit",
};

#define FILLERS "reserved internal spare unused pad padding filler"

/* A type's name may end in one of these, as ioBroker's floatsw does. */
static const char *const order_suffixes[] = {
    [ORDER_ABCD] = "be abcd",
    [ORDER_CDAB] = "sw cdab",
    [ORDER_BADC] = "sb badc",
    [ORDER_DCBA] = "le dcba",
};

/* No "little endian": some mean the registers by it, and some the bytes too. */
static const char *const orders[] = {
    [ORDER_ABCD] = "abcd ab abcdefgh bigendian highwordfirst",
    [ORDER_CDAB] = "cdab ghefcdab wordswap wordswapped lowwordfirst",
    [ORDER_BADC] = "badc ba badcfehg byteswap byteswapped",
    [ORDER_DCBA] = "dcba hgfedcba",
};

/* No bare digits: 3 is the prefix of one table, and the function of another. */
static const char *const tables[] = {
    [TABLE_COILS] = "coil coils co 0x discreteoutput",
    [TABLE_DISCRETE_INPUTS] = "discrete discreteinput discreteinputs di 1x inputstatus",
    [TABLE_INPUT_REGISTERS] = "input inputregister inputregisters inputreg ir 3x",
    [TABLE_HOLDING_REGISTERS] = "holding holdingregister holdingregisters holdingreg hr 4x",
    [TABLE_FILE_RECORDS] = "file filerecord filerecords",
};

static const char *const table_titles[] = { "coils", "discrete input", "input register",
                                            "holding" };

static const char *const flags[] = {
    [false] = "false no n 0 off falsch nein",
    [true] = "true yes y 1 on x wahr ja",
};

static const char *const accesses[] = {
    [false] = "r ro read readonly",
    [true] = "rw rwc w wr wo write readwrite writeonly readandwrite",
};

/* Lower-case letters and digits. Empty if the text is too long to be any word. */
struct word {
    char text[40];
    size_t length;
};

static struct word to_word(const char *text, size_t length)
{
    struct word word = { "", 0 };

    for (size_t i = 0; i < length; i++) {
        unsigned char c = (unsigned char)text[i];
        if (word.length + 1 == sizeof(word.text))
            return (struct word){ "", 0 };
        if (i > 0 && text[i - 1] == '\xC3' && c < 0x9F) /* the capitals of Latin-1 */
            c += 'a' - 'A';
        if (isalnum(c) || c >= 0x80)
            word.text[word.length++] = (char)tolower(c);
    }
    return word;
}

static bool matches_spelling(const char *text, size_t length, const char *spellings)
{
    for (size_t size; spellings && *spellings != '\0';
         spellings += size + (spellings[size] == ' ')) {
        size = strcspn(spellings, " ");
        if (size == length && memcmp(spellings, text, length) == 0)
            return true;
    }
    return false;
}

static int find(const char *text, size_t length, const char *const *table, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        if (matches_spelling(text, length, table[i]))
            return (int)i;
    }
    return -1;
}

static int look_up(const char *text, const char *const *table, size_t count)
{
    struct word word = to_word(text, strlen(text));

    return find(word.text, word.length, table, count);
}

bool word_is(const char *text, const char *spellings)
{
    return look_up(text, &spellings, 1) == 0;
}

bool word_is_blank(const char *text)
{
    return text[strspn(text, "-")] == '\0' || strcmp(text, "\u2013") == 0 ||
           strcmp(text, "\u2014") == 0 || strcasecmp(text, "n/a") == 0;
}

static void cut_out(struct word *word, const char *part)
{
    char *at = strstr(word->text, part);

    if (at) {
        memmove(at, at + strlen(part), strlen(at + strlen(part)) + 1);
        word->length -= strlen(part);
    }
}

bool header_says_hex(const char *text)
{
    const char *hex = strcasestr(text, "hexadecimal");

    return hex ? strcasestr(text, "dec") == hex + strlen("hexa") &&
                     !strcasestr(hex + strlen("hexadecimal"), "dec")
               : strcasestr(text, "hex") && !strcasestr(text, "dec");
}

bool word_to_header(const char *text, struct header_match *header)
{
    static const char *const ignored_words[] = { "modbus", "hexadecimal", "hex", "decimal", "dec" };
    struct word word = to_word(text, strlen(text));

    header->is_hex = header_says_hex(text);
    for (size_t i = 0; i < ARRAY_SIZE(ignored_words) && !word_is(text, "decimals decimalplaces");
         i++)
        cut_out(&word, ignored_words[i]);

    for (int column = 0; column < COLUMN_COUNT && word.length > 0; column++) {
        const struct column_kind *kind = &column_kinds[column];
        bool is_ambiguous = matches_spelling(word.text, word.length, kind->ambiguous_headers);

        if (is_ambiguous || matches_spelling(word.text, word.length, kind->headers) ||
            strcmp(word.text, to_word(kind->name, strlen(kind->name)).text) == 0) {
            header->column = (enum column)column;
            header->rank = 1 + 2 * !is_ambiguous + !header->is_hex;
            return !header->is_hex || column_is_address(header->column);
        }
    }
    return false;
}

/* "[8]" or "(8)" */
static bool read_size(const char *text, uint32_t *size)
{
    char *end;
    unsigned long number = strtoul(text + 1, &end, 10);

    *size = (uint32_t)number;
    return number >= 1 && number <= ADDRESS_SPACE && strcmp(end, *text == '[' ? "]" : ")") == 0;
}

bool word_to_type(const char *text, struct type_word *type)
{
    size_t length = strcspn(text, "[(");
    struct word word = to_word(text, length);

    *type = (struct type_word){ .is_filler = matches_spelling(word.text, word.length, FILLERS) };
    type->is_default = strcmp(word.text, "default") == 0;
    cut_out(&word, "array");

    bool is_chars = strcmp(word.text, "char") == 0 && text[length] != '\0';
    bool is_ambiguous = text[length] == '(' && !is_chars && !type->is_filler;
    if (text[length] != '\0' &&
        !read_size(text + length, is_ambiguous ? &type->ambiguous_size : &type->size))
        return false;
    if (is_chars) {
        *type = (struct type_word){ .type = TYPE_STRING, .size = (type->size + 1) / REGISTER_SIZE };
        return true;
    }

    for (size_t suffix = 0; !type->is_filler && suffix <= 4 && suffix < word.length; suffix += 2) {
        size_t stem = word.length - suffix;
        int base = find(word.text, stem, types, ARRAY_SIZE(types));
        int order = find(word.text + stem, suffix, order_suffixes, ARRAY_SIZE(order_suffixes));

        if (base >= 0 && (suffix == 0 || (order >= 0 && base != TYPE_BOOL))) {
            type->type = (enum type)base;
            type->has_order = suffix > 0;
            type->order = suffix > 0 ? (enum order)order : ORDER_ABCD;
            return true;
        }
    }
    return type->is_filler || type->is_default;
}

int word_to_table(const char *text)
{
    return look_up(text, tables, ARRAY_SIZE(tables));
}

int word_to_order(const char *text)
{
    return look_up(text, orders, ARRAY_SIZE(orders));
}

int word_to_flag(const char *text)
{
    return strpbrk(text, "-.,") ? -1 : look_up(text, flags, ARRAY_SIZE(flags));
}

int word_to_writable(const char *access)
{
    return look_up(access, accesses, ARRAY_SIZE(accesses));
}

unsigned title_to_tables(const char *text)
{
    unsigned found = 0;

    for (size_t kind = 0; kind < ARRAY_SIZE(table_titles); kind++)
        found |= (strcasestr(text, table_titles[kind]) ? 1U : 0U) << kind;
    return found;
}
