#include "import/vocabulary.h"

#include <ctype.h>
#include <strings.h>

const struct column_kind column_kinds[COLUMN_COUNT] = {
    [COLUMN_DEVICE] = { .name = "device",
                        .content = CONTENT_TEXT,
                        .headers = "devicename",
                        .meaning = "the device's name" },
    [COLUMN_UNIT_ID] = { .name = "unit_id",
                         .content = CONTENT_WORD,
                         .headers = "deviceid slaveid slave slaveaddress serverid unitidentifier",
                         .meaning = "a device for each" },
    [COLUMN_NAME] = { .name = "name",
                      .content = CONTENT_TEXT,
                      .headers = "tagname tag pointname registername signalname variablename "
                                 "parametername "
                                 "symbol",
                      .ambiguous_headers =
                          "point signal variable parameter label item identifier bezeichnung" },
    [COLUMN_TABLE] = { .name = "table",
                       .content = CONTENT_WORD,
                       .headers = "registertype registertyp regtype objecttype registertable",
                       .ambiguous_headers = "area memoryarea" },
    [COLUMN_FILE] = { .name = "file_number",
                      .content = CONTENT_WHOLE,
                      .meaning = "of a file record" },
    [COLUMN_FUNCTION] = { .name = "function",
                          .content = CONTENT_WORD,
                          .headers = "functioncode functioncodes fc",
                          .meaning = "gives the table" },
    [COLUMN_ADDRESS] = { .name = "address",
                         .content = CONTENT_WHOLE,
                         .headers =
                             "addr adr addressregister adresse register reg registeraddress "
                             "regaddress "
                             "regaddr "
                             "registeradresse startaddress startregister registernumber registerno",
                         .ambiguous_headers = "reference ref" },
    [COLUMN_WIRE] = { .name = "wire",
                      .content = CONTENT_WHOLE,
                      .headers = "wireaddress addresswire pduaddress addresspdu protocoladdress "
                                 "address0based "
                                 "addresszerobased addressbase0 0basedaddress zerobasedaddress "
                                 "register0based",
                      .meaning = "addresses from 0" },
    [COLUMN_ONE_BASED] = { .name = "one_based",
                           .content = CONTENT_WHOLE,
                           .headers = "address1based addressonebased addressbase1 1basedaddress "
                                      "onebasedaddress register1based",
                           .meaning = "addresses from 1" },
    [COLUMN_MODICON] = { .name = "modicon",
                         .content = CONTENT_WHOLE,
                         .headers =
                             "modiconreference modiconaddress modiconregister addressmodicon",
                         .meaning = "Modicon references" },
    [COLUMN_BIT] = { .name = "bit",
                     .content = CONTENT_WHOLE,
                     .headers = "bitnumber bitno bitindex bitposition",
                     .meaning = "from 0, the lowest" },
    [COLUMN_TYPE] = { .name = "type",
                      .content = CONTENT_WORD,
                      .headers = "datatype datentyp valuetype",
                      .ambiguous_headers = "type typ format dataformat" },
    [COLUMN_LENGTH] = { .name = "length",
                        .content = CONTENT_WHOLE,
                        .headers =
                            "len size sizeint16 count quantity qty registers words registercount "
                            "wordcount "
                            "numberofregisters noofregisters sizeregisters sizewords "
                            "lengthregisters "
                            "lengthwords länge anzahl",
                        .meaning = "in registers" },
    [COLUMN_BYTES] = { .name = "bytes",
                       .content = CONTENT_WHOLE,
                       .headers = "sizebytes lengthbytes bytecount",
                       .meaning = "the length in bytes" },
    [COLUMN_ELEMENTS] = { .name = "elements",
                          .content = CONTENT_WHOLE,
                          .headers = "arraylength arraysize",
                          .meaning = "of an array" },
    [COLUMN_ORDER] = { .name = "order",
                       .content = CONTENT_WORD,
                       .headers = "byteorder wordorder endianness endian",
                       .ambiguous_headers = "order" },
    [COLUMN_SCALE] = { .name = "scale",
                       .content = CONTENT_NUMBER,
                       .headers = "scaling factor faktor scalefactor scalingfactor multiplier gain "
                                  "skalierung",
                       .ambiguous_headers = "resolution",
                       .meaning = "value = raw * scale" },
    [COLUMN_DIVISOR] = { .name = "divisor",
                         .content = CONTENT_NUMBER,
                         .headers = "divider divideby",
                         .meaning = "value = raw / this" },
    [COLUMN_EXPONENT] = { .name = "exponent",
                          .content = CONTENT_WHOLE,
                          .headers = "poweroften",
                          .meaning = "value = raw * 10^this" },
    [COLUMN_DECIMALS] = { .name = "decimals",
                          .content = CONTENT_WORD,
                          .headers = "decimalplaces nachkommastellen",
                          .meaning = "value = raw / 10^this" },
    [COLUMN_OFFSET] = { .name = "offset",
                        .content = CONTENT_NUMBER,
                        .headers = "valueoffset",
                        .ambiguous_headers = "offset",
                        .meaning = "added after scaling" },
    [COLUMN_FORMULA] = { .name = "formula",
                         .content = CONTENT_WORD,
                         .headers = "formel expression",
                         .meaning = "a row with one is bad" },
    [COLUMN_RAW_LOW] = { .name = "raw_low",
                         .content = CONTENT_NUMBER,
                         .meaning = "for linear scaling" },
    [COLUMN_RAW_HIGH] = { .name = "raw_high",
                          .content = CONTENT_NUMBER,
                          .meaning = "for linear scaling" },
    [COLUMN_SCALED_LOW] = { .name = "scaled_low",
                            .content = CONTENT_NUMBER,
                            .meaning = "for linear scaling" },
    [COLUMN_SCALED_HIGH] = { .name = "scaled_high",
                             .content = CONTENT_NUMBER,
                             .meaning = "for linear scaling" },
    [COLUMN_NEGATE] = { .name = "negate",
                        .content = CONTENT_WORD,
                        .headers = "negatevalue",
                        .meaning = "for linear scaling" },
    [COLUMN_UNIT] = { .name = "unit",
                      .content = CONTENT_TEXT,
                      .headers =
                          "units engunits engunit engineeringunit engineeringunits uom einheit" },
    [COLUMN_ACCESS] = { .name = "access",
                        .content = CONTENT_WORD,
                        .headers = "clientaccess rw readwrite accesstype accessmode permission "
                                   "permissions "
                                   "zugriff",
                        .meaning = "read-only where empty" },
    [COLUMN_WRITABLE] = { .name = "writable",
                          .content = CONTENT_WORD,
                          .headers = "writeable wp",
                          .meaning = "read-only unless true" },
    [COLUMN_READ_ONLY] = { .name = "read_only",
                           .content = CONTENT_WORD,
                           .meaning = "writable unless true" },
    [COLUMN_VALUE] = { .name = "value",
                       .content = CONTENT_VALUE,
                       .headers = "initialvalue initial startvalue",
                       .ambiguous_headers = "default defaultvalue wert",
                       .meaning = "at the start, after scaling" },
    [COLUMN_MIN] = { .name = "min",
                     .content = CONTENT_NUMBER,
                     .headers = "minimum minvalue",
                     .meaning = "after scaling" },
    [COLUMN_MAX] = { .name = "max",
                     .content = CONTENT_NUMBER,
                     .headers = "maximum maxvalue",
                     .meaning = "after scaling" },
    [COLUMN_DESCRIPTION] = { .name = "description",
                             .content = CONTENT_TEXT,
                             .headers = "desc beschreibung",
                             .ambiguous_headers =
                                 "comment comments kommentar note notes remark remarks meaning" },
    [COLUMN_MAX_AGE] = { .name = "max_age", .content = CONTENT_NUMBER, .meaning = "in seconds" },
    [COLUMN_FALLBACK] = { .name = "fallback", .content = CONTENT_VALUE },
    [COLUMN_RETAIN] = { .name = "retain",
                        .content = CONTENT_WORD,
                        .headers = "retained retentive" },
    [COLUMN_MQTT_TOPIC] = { .name = "mqtt_topic", .content = CONTENT_WORD },
    [COLUMN_MQTT_POINTER] = { .name = "mqtt_pointer", .content = CONTENT_WORD },
    [COLUMN_GENERATE] = { .name = "generate", .content = CONTENT_WORD },
    [COLUMN_GENERATE_PERIOD] = { .name = "generate_period",
                                 .content = CONTENT_NUMBER,
                                 .meaning = "in seconds" },
    [COLUMN_GENERATE_INTERVAL] = { .name = "generate_interval",
                                   .content = CONTENT_NUMBER,
                                   .meaning = "in seconds" },
    [COLUMN_CONFIG_ADDRESSING] = { .name = "config_addressing",
                                   .content = CONTENT_WORD,
                                   .meaning = "how the config writes addresses" },
    [COLUMN_GAPS] = { .name = "gaps", .content = CONTENT_WORD },
    [COLUMN_WHOLE_WRITES] = { .name = "whole_writes", .content = CONTENT_WORD },
    [COLUMN_MIRRORS] = { .name = "mirrors", .content = CONTENT_WORD },
    [COLUMN_EXCEPTION_STATUS] = { .name = "exception_status",
                                  .content = CONTENT_WORD,
                                  .meaning = "coils, by wire address" },
    [COLUMN_IDENTITY + IDENTITY_VENDOR] = { .name = "identity_vendor", .content = CONTENT_TEXT },
    [COLUMN_IDENTITY +
        IDENTITY_PRODUCT_CODE] = { .name = "identity_product_code", .content = CONTENT_TEXT },
    [COLUMN_IDENTITY +
        IDENTITY_REVISION] = { .name = "identity_revision", .content = CONTENT_TEXT },
    [COLUMN_IDENTITY +
        IDENTITY_VENDOR_URL] = { .name = "identity_vendor_url", .content = CONTENT_TEXT },
    [COLUMN_IDENTITY +
        IDENTITY_PRODUCT_NAME] = { .name = "identity_product_name", .content = CONTENT_TEXT },
    [COLUMN_IDENTITY + IDENTITY_MODEL] = { .name = "identity_model", .content = CONTENT_TEXT },
    [COLUMN_IDENTITY +
        IDENTITY_APPLICATION] = { .name = "identity_application", .content = CONTENT_TEXT },
};

/* No "integer" or "byte": lists differ on an integer's size, and on where a byte is in its
 * register. */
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
