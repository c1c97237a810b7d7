/* `modbusctl decode`, on the input as pasted text, and on its bytes in hex. */
#include "ctl/commands/commands.h"
#include "support.h"

static void decode(const struct buffer *text, bool json, bool rtu)
{
    char *argument = text->data;

    if (text->length > 1)
        command_decode(&(struct invocation){
            .arguments = &argument, .n_arguments = 1, .json = json, .rtu = rtu });
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    CLEANUP(buffer_clear) struct buffer pasted = { 0 };
    CLEANUP(buffer_clear) struct buffer hex = { 0 };

    buffer_append(&pasted, " ", 1);
    buffer_append(&pasted, (const char *)data, size);
    decode(&pasted, false, false);

    for (struct step step; take_step(&step, &data, &size);) {
        if (step.flags & 1)
            buffer_format(&hex, "00 01 00 00 00 %02zX", step.size);
        for (size_t i = 0; i < step.size; i++)
            buffer_format(&hex, " %02X", step.bytes[i]);
        buffer_format(&hex, "\n");
    }
    decode(&hex, true, false);
    decode(&hex, false, true);
    return 0;
}
