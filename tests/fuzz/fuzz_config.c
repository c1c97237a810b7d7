/* Config text, through the normalizer and the loader. */
#include "support.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct config *config = config_from(data, size);

    config_freep(&config);
    return 0;
}
