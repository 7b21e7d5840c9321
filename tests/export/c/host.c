#include <stdio.h>

#include "replay.h"

static FILE *input, *output;

bool take(void *buffer, size_t bytes)
{
    return fread(buffer, 1, bytes, input) == bytes;
}

void give(const void *buffer, size_t bytes)
{
    fwrite(buffer, 1, bytes, output);
}

long measured_push(decoder_state *state, const float *chunk, size_t samples, decoder_decision *out,
    size_t capacity, uint32_t *stack)
{
    (void)stack;
    return decoder_push(state, chunk, samples, out, capacity);
}

int main(void)
{
    input = fopen("input", "rb");
    output = fopen("output", "wb");
    return !input || !output || replay() || fclose(input) || fclose(output);
}
