/* The input is chunks, each led by its length; -1 is a gap. The output is the decisions, then the
 * number of classes, the sizes of the state and the stack, and the number of faults. */
#include "replay.h"

#include <string.h>

int replay(void)
{
    static decoder_state state;
    static float chunk[DECODER_CHANNELS * 64];
    static decoder_decision out[DECODER_MAX_DECISIONS(64)];
    uint32_t summary[4] = {DECODER_CLASSES, sizeof state, 0, 0};
    int32_t length;

    memset(&state, 0xff, sizeof state);
    decoder_init(&state);
    while (take(&length, sizeof length)) {
        size_t samples = (size_t)length;
        long count = 0;
        if (length < 0)
            decoder_gap(&state);
        else if (take(chunk, sizeof(float) * DECODER_CHANNELS * samples))
            count = measured_push(
                &state, chunk, samples, out, DECODER_MAX_DECISIONS(samples), &summary[2]);
        if (count < 0)
            return 1;
        for (long i = 0; i < count; i++) {
            int32_t marks[2] = {out[i].label, out[i].valid};
            give(&out[i].sample, sizeof out[i].sample);
            give(marks, sizeof marks);
            give(out[i].proba, sizeof out[i].proba);
        }
    }
    summary[3] = state.faults;
    give(summary, sizeof summary);
    return 0;
}
