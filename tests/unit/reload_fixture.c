#include "reload_fixture.h"

void reload_clear(struct reload *reload)
{
    migration_clear(&reload->migration);
    stored_points_clear(&reload->old_stored);
    stored_points_clear(&reload->next_stored);
    map_free(reload->old_map);
    map_free(reload->new_map);
}

static struct map *one_point(const char *keys)
{
    return map_with("mqtt = { host = \"broker\"; };"
                    "devices = ( { holding_registers = ( { address = 0; %s } ); } );",
                    keys);
}

struct reload reload_of(const char *old_keys, enum origin_kind origin, const char *new_keys)
{
    struct reload reload = { .old_map = one_point(old_keys), .new_map = one_point(new_keys) };

    reload.old = map_next_point(reload.old_map, &(struct map_cursor){ 0 });
    reload.next = map_next_point(reload.new_map, &(struct map_cursor){ 0 });
    assert_int_equal(stored_points_init(&reload.old_stored, reload.old_map), 0);
    assert_int_equal(stored_points_init(&reload.next_stored, reload.new_map), 0);

    struct write write = write_of_element(reload.old, 0, (uint8_t[]){ 0, 7, 0, 0 });
    write_apply(reload.old_map, &write, &(struct origin){ .time = fake_now, .kind = origin });
    return reload;
}

void note_restored(struct reload *reload)
{
    point_state(reload->next)->last_write.kind = ORIGIN_RESTORED;
    reload->next_stored.all[0].is_restored = true;
}

void migrate(struct reload *reload)
{
    assert_int_equal(migration_match(&reload->migration, reload->new_map,
                                     &(const struct point *){ reload->old }, 1),
                     0);
    migration_apply(&reload->migration, reload->new_map, fake_now);
    stored_points_migrate(&reload->next_stored, &reload->old_stored, &reload->migration);
}
