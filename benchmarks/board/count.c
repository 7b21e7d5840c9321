/* Feeds a chain one hop at a time, and writes each hop's instructions and first probability.
 * A hop is (channels, samples), or with FRAME_BY_FRAME (samples, channels). */
#include "decoder.h"
#include "machine.h"

#ifdef FRAME_BY_FRAME
#define CHUNK 1
#else
#define CHUNK DECODER_HOP
#endif

static float hop[DECODER_CHANNELS * DECODER_HOP];
static decoder_decision out;

#ifdef CMSIS
#include "cmsis.c"
#else
static decoder_state state;

static void start(void)
{
    decoder_init(&state);
}

static void feed(const float *chunk)
{
    decoder_push(&state, chunk, CHUNK, &out, 1);
}
#endif

static long feed_hop(void)
{
    for (size_t t = 0; t < DECODER_HOP; t += CHUNK)
        feed(hop + t * DECODER_CHANNELS);
    return 0;
}

int replay(void)
{
    start();
    while (take(hop, sizeof hop)) {
        cost spent;
        measured(feed_hop, &spent);
        give(&spent.instructions, sizeof spent.instructions);
        give(out.proba, sizeof *out.proba);
    }
    return 0;
}
