#include "protocol/pdu_error.h"

#include "protocol/function.h"

struct phrase pdu_error_explain(struct pdu_error error)
{
    unsigned found = error.found;
    unsigned expected = error.expected;

    switch (error.kind) {
    case PDU_ERROR_FUNCTION:
        return phrase_format("function %u (%s) is not served", found,
                             function_name((uint8_t)found));
    case PDU_ERROR_SUB_FUNCTION:
        return phrase_format("sub-function %u is not served; 0 to 2, 10 to 18 and 20 are", found);
    case PDU_ERROR_MEI_TYPE:
        return phrase_format("MEI type %u is not served; only 14, identification, is", found);
    case PDU_ERROR_SIZE:
    case PDU_ERROR_TOO_SHORT:
        return phrase_format("the PDU has %u byte%s, where its function and counts need %s%u",
                             found, plural(found), error.kind == PDU_ERROR_SIZE ? "" : "at least ",
                             expected);
    case PDU_ERROR_QUANTITY:
        return phrase_format("the quantity is %u, where this function takes 1 to %u", found,
                             expected);
    case PDU_ERROR_BYTE_COUNT:
        return phrase_format("the byte count is %u, where the quantity needs %u", found, expected);
    case PDU_ERROR_COIL_VALUE:
        return phrase_format("the coil value is %04X, where on is FF00 and off is 0000", found);
    case PDU_ERROR_IDENTITY_CODE:
        return phrase_format("the read code is %u, where it must be 1 to 4", found);
    case PDU_ERROR_DIAGNOSTIC_DATA:
        return phrase_format("the data is %04X, where this sub-function takes 0000%s", found,
                             expected ? " or FF00" : "");
    case PDU_ERROR_GROUPS:
        return phrase_format(
            "the byte count is %u, which is not one or more whole groups of records", found);
    case PDU_ERROR_EMPTY_GROUP:
        return phrase_format("a group has no records");
    case PDU_ERROR_REPLY_SIZE:
        return phrase_format("the reply would be longer than the %u bytes of a PDU", expected);
    case PDU_ERROR_DATA_SIZE:
        return phrase_format("the byte count is %u, which holds no whole number of values", found);
    case PDU_ERROR_NONE:
        break;
    }
    return phrase_format("nothing is wrong");
}
