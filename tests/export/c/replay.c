/* The input is chunks, each led by its length, and the orders below. The output is the decisions,
 * and then a summary. toolchain.py speaks this format. */
#include "decoder.h"
#include "machine.h"

enum { GAP = -1, CALIBRATE = -2, RESET = -3, LONGEST = 64 };
enum { CLASSES, STATE, STACK, FAULTS, SELF_TEST, REST_LEFT, KILOS, BOUND_USED, FIELDS };

static decoder_state state;
static decoder_calibration rest;
static float chunk[DECODER_CHANNELS * LONGEST];
static decoder_decision out[DECODER_MAX_DECISIONS(LONGEST)];
static size_t samples;
static int32_t summary[FIELDS];
static uint64_t instructions;

static long push(void)
{
    return decoder_push(&state, chunk, samples, out, DECODER_MAX_DECISIONS(samples));
}

static long calibrate(void)
{
    return decoder_calibrate(&state, &rest, chunk, samples);
}

static long self_test(void)
{
    return decoder_self_test_in(&state);
}

static void note_peak(int32_t *peak, uint64_t value)
{
    *peak = (int32_t)value > *peak ? (int32_t)value : *peak;
}

static long run(long (*function)(void))
{
    cost spent = {0, 0};
    long result = measured(function, &spent);
    note_peak(summary + STACK, spent.stack);
    if (function == push && samples > 0) {
        instructions += spent.instructions;
        note_peak(summary + BOUND_USED, 1000ull * spent.instructions / DECODER_MAX_INSTRUCTIONS(samples));
    }
    return result;
}

static void spoil_state(void)
{
    for (size_t i = 0; i < sizeof state; i++)
        ((volatile unsigned char *)&state)[i] = 0xff;
}

static bool reset(void)
{
    static decoder_learned learned;
    decoder_save(&state, &learned);
    spoil_state();
    decoder_init(&state);
    return decoder_restore(&state, &learned);
}

static bool decode(void)
{
    long count = run(push);
    for (long i = 0; i < count; i++) {
        int32_t marks[3] = {out[i].label, out[i].valid, out[i].command};
        give(&out[i].sample, sizeof out[i].sample);
        give(marks, sizeof marks);
        give(out[i].proba, sizeof out[i].proba);
    }
    return count >= 0;
}

static bool obey(int32_t order)
{
    uint32_t length;
    if (order == RESET)
        return reset();
    if (order == GAP) {
        decoder_gap(&state);
        return true;
    }
    if (order == CALIBRATE) {
        if (!take(&length, sizeof length))
            return false;
        summary[REST_LEFT] = decoder_begin_calibration(&state, &rest, length);
        return true;
    }
    samples = (size_t)order;
    if (!take(chunk, sizeof(float) * DECODER_CHANNELS * samples))
        return false;
    if (summary[REST_LEFT] <= 0)
        return decode();
    summary[REST_LEFT] = run(calibrate);
    return true;
}

int replay(void)
{
    int32_t order;
    spoil_state();
    summary[SELF_TEST] = run(self_test);
    spoil_state();
    decoder_init(&state);
    while (take(&order, sizeof order))
        if (!obey(order))
            return 1;
    summary[CLASSES] = DECODER_CLASSES;
    summary[STATE] = sizeof state;
    summary[FAULTS] = state.faults;
    summary[KILOS] = instructions / 1000;
    give(summary, sizeof summary);
    return 0;
}
