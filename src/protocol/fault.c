#include "protocol/fault.h"

#include "protocol/function.h"

struct phrase fault_explain(struct fault fault)
{
    unsigned found = fault.found;
    unsigned expected = fault.expected;

    switch (fault.kind) {
    case FAULT_FUNCTION:
        return phrase_format("function %u (%s) is not served", found,
                             function_name((uint8_t)found));
    case FAULT_SUB_FUNCTION:
        return phrase_format("sub-function %u is not served; only 0, loopback, is", found);
    case FAULT_MEI_TYPE:
        return phrase_format("MEI type %u is not served; only 14, identification, is", found);
    case FAULT_SIZE:
    case FAULT_TOO_SHORT:
        return phrase_format("the PDU has %u byte%s, where its function and counts need %s%u",
                             found, plural(found), fault.kind == FAULT_SIZE ? "" : "at least ",
                             expected);
    case FAULT_QUANTITY:
        return phrase_format("the quantity is %u, where this function takes 1 to %u", found,
                             expected);
    case FAULT_BYTE_COUNT:
        return phrase_format("the byte count is %u, where the quantity needs %u", found, expected);
    case FAULT_COIL_VALUE:
        return phrase_format("the coil value is %04X, where on is FF00 and off is 0000", found);
    case FAULT_IDENTITY_CODE:
        return phrase_format("the read code is %u, where it must be 1 to 4", found);
    case FAULT_DATA_SIZE:
        return phrase_format("the byte count is %u, which holds no whole number of values", found);
    case FAULT_NONE:
        break;
    }
    return phrase_format("nothing is wrong");
}
