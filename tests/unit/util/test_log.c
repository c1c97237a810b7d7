#include <stdio.h>

#include "support.h"
#include "util/log.h"

static void a_stalled_reader_costs_lines_and_is_told_how_many(void **state)
{
    enum {
        N_LINES = 20000 /* far more than the pipe and the queue hold together */
    };
    int saved = dup(STDERR_FILENO);
    int ends[2];
    char line[256];
    unsigned long n_read = 0;
    unsigned long n_dropped = 0;

    assert_int_equal(pipe(ends), 0);
    dup2(ends[1], STDERR_FILENO);
    assert_int_equal(log_start_writer(), 0);
    for (int i = 0; i < N_LINES; i++)
        log_error("%0200d", i);

    FILE *reader = fdopen(ends[0], "r");
    while (n_read + n_dropped < N_LINES && fgets(line, sizeof(line), reader)) {
        if (strncmp(line, "dropped ", strlen("dropped ")) == 0)
            n_dropped += strtoul(line + strlen("dropped "), NULL, 10);
        else
            n_read++;
    }
    log_close();
    dup2(saved, STDERR_FILENO);
    fclose(reader);

    assert_true(n_read >= 128 && n_dropped > 0);
    assert_int_equal(n_read + n_dropped, N_LINES);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_stalled_reader_costs_lines_and_is_told_how_many),
    };

    return RUN_TESTS(tests, argc, argv);
}
