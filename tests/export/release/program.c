/* Uses every name of the first released header. It reads frames of floats, with a gap after 700. */
#include <stdio.h>

#include "decoder.h"

int main(void)
{
    static decoder_state state, copy;
    float frame[DECODER_CHANNELS];
    decoder_decision out[DECODER_MAX_DECISIONS(1)];

    printf("%s %s %g %d %d %d\n", decoder_channels[DECODER_CHANNELS - 1], decoder_classes[0],
        (double)DECODER_RATE, DECODER_WINDOW, DECODER_HOP, DECODER_FINGERPRINT != 0);
    decoder_init(&state);
    while (fread(frame, sizeof frame, 1, stdin) == 1) {
        if (state.samples == 700)
            decoder_gap(&state);
        if (decoder_push(&state, frame, 1, out, DECODER_MAX_DECISIONS(1)) != 1)
            continue;
        copy = state;
        printf("%lu %d %d %lu", (unsigned long)out->sample, out->label, out->valid,
            (unsigned long)copy.faults);
        for (int k = 0; k < DECODER_CLASSES; k++)
            printf(" %.7f", (double)out->proba[k]);
        printf("\n");
    }
    return 0;
}
