/* What the last process handed over, from its bytes into a map. */
#include "daemon/handover/format.h"
#include "map/migration.h"
#include "support.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    CLEANUP(freep) uint8_t *bytes = malloc(size + !size);
    CLEANUP(handover_state_clear) struct handover_state handover = { 0 };

    if (handover_state_unpack(&handover, memcpy(bytes, data, size), size))
        return 0;

    MAP map = sample_map();
    CLEANUP(migration_clear) struct migration migration = { 0 };
    COMMIT_QUEUE commit_queue;

    open_commit_queue(&commit_queue);
    require(migration_match(&migration, map, (const void *)handover.points.data,
                            handover.points.length / sizeof(void *)) == 0);
    migration_apply(&migration, map, &commit_queue, USEC_PER_SECOND);
    require_sound_map(map);

    const struct connection_state *states = (const void *)handover.connections.data;
    for (size_t i = 0; i < handover.connections.length / sizeof(*states); i++) {
        require(states[i].input_size <= TURN_SIZE);
        stream_peek(&states[i].client, states[i].input, states[i].input_size);
    }
    return 0;
}
