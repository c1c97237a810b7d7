#include <math.h>

#include "formula/average.h"
#include "support.h"

static double mean_after(struct average *average, double seconds, double input)
{
    struct number number = number_from_real(input);

    average_sample(average, &number, usec_from_seconds(seconds));
    return average_mean(average).real;
}

static void each_value_weighs_as_long_as_it_held(void **state)
{
    struct average average = { .window = 60 * USEC_PER_SECOND };

    assert_true(mean_after(&average, 1000, 10) == 10);
    assert_true(mean_after(&average, 1030, 40) == 10);
    assert_true(mean_after(&average, 1045, 40) == 20);
    assert_true(mean_after(&average, 1060, 40) == 25);
    assert_true(mean_after(&average, 1075, 40) == 32.5);
    assert_true(mean_after(&average, 1090, 40) == 40);
}

static void a_steady_input_is_given_back_exactly(void **state)
{
    struct average average = { .window = 7 * USEC_PER_SECOND };

    for (int i = 0; i < 100; i++)
        assert_true(mean_after(&average, 0.37 * i, 0.1) == 0.1);
}

static void stale_time_is_left_out(void **state)
{
    struct average average = { .window = 60 * USEC_PER_SECOND };

    mean_after(&average, 0, 10);
    average_sample(&average, NULL, 10 * USEC_PER_SECOND);
    mean_after(&average, 40, 30);
    assert_true(mean_after(&average, 50, 30) == 20);

    average_sample(&average, NULL, 50 * USEC_PER_SECOND);
    assert_true(mean_after(&average, 5000, 7) == 7);
}

static void it_stays_near_the_exact_mean(void **state)
{
    enum {
        WINDOW = 700, /* in ticks of 10 ms */
        TICKS = 20000
    };
    static double held[TICKS];
    struct average average = { .window = 7 * USEC_PER_SECOND };
    uint64_t seed = 1;

    for (uint32_t tick = 0, next; tick < TICKS; tick = next) {
        double input = random_below(&seed, 101);
        double mean = mean_after(&average, tick / 100.0, input);
        double sum = 0;

        for (uint32_t i = tick - WINDOW; tick >= WINDOW && i < tick; i++)
            sum += held[i];
        assert_true(tick < WINDOW || fabs(mean - sum / WINDOW) <= 100.0 / AVERAGE_PARTS / 4);

        next = tick + 1 + random_below(&seed, random_below(&seed, 10) ? 30 : 1000);
        for (uint32_t i = tick; i < next && i < TICKS; i++)
            held[i] = input;
    }
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_value_weighs_as_long_as_it_held),
        cmocka_unit_test(a_steady_input_is_given_back_exactly),
        cmocka_unit_test(stale_time_is_left_out),
        cmocka_unit_test(it_stays_near_the_exact_mean),
    };

    return RUN_TESTS(tests, argc, argv);
}
