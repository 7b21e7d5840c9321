/* What replay.c needs of the machine that it runs on. */
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "decoder.h"

bool take(void *buffer, size_t bytes);
void give(const void *buffer, size_t bytes);

/* decoder_push, which also raises *stack to the bytes of stack that it took, if that is known. */
long measured_push(decoder_state *state, const float *chunk, size_t samples, decoder_decision *out,
    size_t capacity, uint32_t *stack);

int replay(void);
